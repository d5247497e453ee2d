/** Lays an environment over the base of a config. */
import { unknownName } from '../src/model/suggest'
import { UsageError } from '../src/model/usage-error'
import { isPlainObject, kindOf } from '../src/model/values'
import { checkSettings } from './schema'
import type { Settings } from './types'

export const DEFAULT_ENV = 'default'

type Tree = Record<string, unknown>

/** Checks every environment, so that a mistake in one shows before the day that it is used. */
export function pickEnvironment(config: Tree, env: string, hasEnvFile: boolean, file: string): Settings {
  const { environments = {}, ...base } = config
  if (!isPlainObject(environments)) {
    throw new UsageError(
      `${file}: environments: expected an object of environments by name, but got ${kindOf(environments)}.`,
    )
  }
  const known = Object.keys(environments)
  if (!known.includes(env) && env !== DEFAULT_ENV && !hasEnvFile) {
    const none = known.length === 0 ? ` Add it under "environments", or add a file .env.${env}.` : ''
    throw new UsageError(`${file}: ${unknownName('environment', env, known)}${none}`)
  }
  checkSettings(base, file)
  let picked: Settings = base
  for (const [name, over] of Object.entries(environments)) {
    const where = `${file}: environments.${name}`
    if (!isPlainObject(over)) throw new UsageError(`${where}: expected an object, but got ${kindOf(over)}.`)
    const merged = withoutDisabledServices(merge(base as Tree, over))
    // Values of another environment may come from its own .env file, which has not been read.
    checkSettings(name === env ? merged : keysOnly(over), where)
    if (name === env) picked = merged
  }
  return picked
}

function keysOnly(environment: Tree): Tree {
  return Object.fromEntries(Object.keys(environment).map((key) => [key, undefined]))
}

/** Plain objects merge deeply; anything else is replaced. */
function merge(base: Tree, over: Tree, parents: Tree[] = []): Tree {
  const entries = Object.entries(over).map(([key, value]) => {
    const under = base[key]
    const mergesDeeply = isPlainObject(under) && isPlainObject(value) && !parents.includes(value)
    // A service is ready by one sign, so a new sign replaces the old.
    const isNewSign =
      key === 'ready' && 'command' in base && Object.keys(Object(value)).some((name) => name !== 'timeout')
    return [key, mergesDeeply && !isNewSign ? merge(under, value, [...parents, over]) : value]
  })
  return { ...base, ...Object.fromEntries(entries) }
}

function withoutDisabledServices(settings: Tree): Tree {
  if (!isPlainObject(settings.services)) return settings
  const enabled = Object.entries(settings.services).filter(([, service]) => service !== false)
  return { ...settings, services: Object.fromEntries(enabled) }
}
