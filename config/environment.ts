/** Merges the chosen environment into the base of a config. */

import { unknownName } from '../src/base/errors/suggest'
import { UsageError } from '../src/base/errors/usage-error'
import { describeType, isPlainObject } from '../src/base/values/type-checks'
import type { ConfigFeature } from './feature'
import { checkPlugins, pluginsOf, withPluginEntries } from './plugins'
import { checkSettings } from './schema'
import type { Settings } from './types'

export const DEFAULT_ENV = 'default'

type Tree = Record<string, unknown>

/** Checks every environment, so that a mistake is found before that environment is first used. */
export function pickEnvironment(
  config: Tree,
  env: string,
  hasEnvFile: boolean,
  file: string,
  features: readonly ConfigFeature[],
): Settings {
  const { environments = {}, ...base } = config
  if (!isPlainObject(environments)) {
    throw new UsageError(
      `${file}: environments: expected an object of environments by name, but got ${describeType(environments)}.`,
    )
  }
  const known = Object.keys(environments)
  if (!known.includes(env) && env !== DEFAULT_ENV && !hasEnvFile) {
    const none = known.length === 0 ? ` Add it under "environments", or add a file .env.${env}.` : ''
    throw new UsageError(`${file}: ${unknownName('environment', env, known)}${none}`)
  }
  checkSettings(base, file, features)
  checkPlugins(base, file, features)
  let picked: Settings = withPluginEntries(base, pluginsOf(base), features)
  for (const [name, overrides] of Object.entries(environments)) {
    const where = `${file}: environments.${name}`
    if (!isPlainObject(overrides))
      throw new UsageError(`${where}: expected an object, but got ${describeType(overrides)}.`)
    const replacesPlugins = name === env && Array.isArray(overrides.plugins)
    if (replacesPlugins) checkPlugins(overrides, where, features)
    const withPlugins = withPluginEntries(base, pluginsOf(replacesPlugins ? overrides : base), features)
    const merged = mergeSettings(withPlugins as Tree, overrides, features)
    // Values of another environment may come from its own .env file, which has not been read.
    checkSettings(name === env ? merged : keysOnly(overrides), where, features)
    if (name === env) picked = withSecretsOf(base, merged)
  }
  return picked
}

/** An environment adds to the base's secrets, since replacing them would reveal those. */
function withSecretsOf(base: Settings, settings: Settings): Settings {
  return base.secrets ? { ...settings, secrets: [...base.secrets, ...(settings.secrets ?? [])] } : settings
}

function keysOnly(environment: Tree): Tree {
  return Object.fromEntries(Object.keys(environment).map((key) => [key, undefined]))
}

/** Plain objects merge deeply; anything else is replaced. */
export function merge(base: Tree, overrides: Tree, parents: Tree[] = [], done = new Map<Tree, [Tree, Tree]>()): Tree {
  // Parts that are shared are merged once, however many paths lead to them.
  const [earlierBase, earlier] = done.get(overrides) ?? []
  if (earlier && earlierBase === base) return earlier
  const entries = Object.entries(overrides).map(([key, value]) => {
    const baseValue = base[key]
    const mergesDeeply = isPlainObject(baseValue) && isPlainObject(value) && !parents.includes(value)
    return [key, mergesDeeply ? merge(baseValue, value, [...parents, overrides], done) : value]
  })
  const merged = { ...base, ...Object.fromEntries(entries) }
  done.set(overrides, [base, merged])
  return merged
}

function mergeSettings(base: Tree, overrides: Tree, features: readonly ConfigFeature[]): Tree {
  const merged = merge(base, overrides)
  for (const [key, mergeKey] of features.flatMap((feature) => Object.entries(feature.merge ?? {})))
    if (key in overrides) merged[key] = mergeKey(base[key], overrides[key])
  return merged
}
