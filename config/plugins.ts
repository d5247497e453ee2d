/** Checks a config's `plugins`, and joins what they bring with the config's own settings. */

import { PluginError } from '../src/base/errors/error-record'
import { UsageError, unknownName } from '../src/base/errors/usage-error'
import type { Run, Test } from '../src/base/model/test'
import { describeType, isPlainObject } from '../src/base/values/type-checks'
import { type Fixtures, readFixtures } from '../src/core/attempt/fixtures/fixture'
import { warnOfReturnedTeardown } from '../src/core/attempt/mistakes'
import type { ConfigFeature } from './feature'
import { checkSettings, configKeys } from './schema'
import { PLUGIN_KEYS, type Plugin, type Settings } from './types'

/** The config's own hooks have no name. */
type HookOwner = Partial<Plugin>
type RunHooks = Pick<Plugin, 'setup' | 'teardown' | 'schedule' | 'analyze' | 'stop'>

/** Leaves out entries such as `false`, so that a config can write `isCi && plugin()`. */
export function pluginsOf({ plugins }: Pick<Settings, 'plugins'>): Plugin[] {
  return Array.isArray(plugins) ? plugins.filter(Boolean) : []
}

/** `where` starts the message. */
export function checkPlugins(settings: Settings, where: string, features: readonly ConfigFeature[]): void {
  for (const [index, plugin] of (settings.plugins ?? []).entries()) {
    if (plugin) checkPlugin(plugin, `${where}: plugins[${index}]`, features)
  }
  for (const key of ['fixtures', ...featureKeys(features)]) {
    const owners = new Map<string, string>()
    for (const plugin of pluginsOf(settings)) {
      for (const name of Object.keys(Reflect.get(plugin, key) ?? {})) {
        const problem = `the plugins "${owners.get(name)}" and "${plugin.name}" both have a ${key.slice(0, -1)} "${name}"`
        if (owners.has(name)) throw new UsageError(`${where}: ${problem}. Rename it in one, or leave one out.`)
        owners.set(name, plugin.name)
      }
    }
  }
}

function featureKeys(features: readonly ConfigFeature[]): string[] {
  return features.flatMap(({ pluginKeys = [] }) => pluginKeys)
}

function checkPlugin(plugin: Plugin, where: string, features: readonly ConfigFeature[]): void {
  if (describeType(plugin) !== 'an object' || 'then' in plugin) {
    const fix = typeof plugin === 'function' ? ' Call it, as in plugins: [database()].' : ''
    const got = typeof plugin === 'object' && 'then' in plugin ? 'a promise. Await it' : describeType(plugin)
    throw new UsageError(`${where}: expected an object with a name, but got ${got}.${fix}`)
  }
  if (typeof plugin.name !== 'string' || plugin.name === '') {
    throw new UsageError(`${where}: a plugin needs a name, as in { name: 'database' }.`)
  }
  const keys = [...PLUGIN_KEYS, ...featureKeys(features)]
  const known = ['name', ...keys, 'verdict']
  const named = `${where} (${plugin.name})`
  const misplaced = [...configKeys(features), 'environments'].find((key) => !known.includes(key) && key in plugin)
  if (misplaced !== undefined) {
    const fix =
      misplaced === 'exit' ? 'To fail a run, return problems from "verdict".' : 'Move it there, or rename the field.'
    throw new UsageError(`${named}: only a config can have the key "${misplaced}". ${fix}`)
  }
  // An instance of a class keeps its state in other fields.
  const unknown = isPlainObject(plugin) ? Object.keys(plugin).find((key) => !known.includes(key)) : undefined
  if (unknown !== undefined) throw new UsageError(`${named}: ${unknownName('key', unknown, known)}`)
  const verdict: unknown = Reflect.get(plugin, 'verdict')
  if (verdict !== undefined && typeof verdict !== 'function')
    throw new UsageError(`${named}: verdict: expected a function, but got ${describeType(verdict)}.`)
  checkSettings(Object.fromEntries(keys.map((key) => [key, Reflect.get(plugin, key)])), named, features)
}

/** What plugins add to a feature's key joins the base of the config, so that an environment can change it. */
export function withPluginEntries(
  base: Settings,
  plugins: readonly Plugin[],
  features: readonly ConfigFeature[],
): Settings {
  const keys = featureKeys(features).filter((key) => plugins.some((plugin) => Reflect.get(plugin, key)))
  const joined = (key: string): unknown =>
    Object.assign({}, ...[...plugins, base].map((each) => Reflect.get(each, key)))
  return { ...base, ...Object.fromEntries(keys.map((key) => [key, joined(key)])) }
}

export function pluginFixtures(plugins: readonly Plugin[]): Fixtures {
  const fixtures = readFixtures(Object.assign({}, ...plugins.map((plugin) => plugin.fixtures)))
  // The config may extend one under the same name, and the two must not be taken for each other.
  for (const [name, fixture] of fixtures) fixture.cacheKey = `plugin:${name}`
  return fixtures
}

/** One function for each hook that a plugin has, which calls those of all plugins and the config's own. */
export function chainRunHooks(plugins: readonly Plugin[], own: RunHooks): RunHooks {
  const owners: HookOwner[] = [...plugins, own]
  const chained: Required<RunHooks> = {
    async setup(run) {
      for (const owner of owners)
        warnOfReturnedTeardown(await callAs(owner, () => owner.setup?.(run)), 'setup', owner.name)
    },
    teardown: (run) => tearDown(owners.toReversed(), run),
    async schedule(all, run) {
      let tests = all
      for (const owner of owners) if (owner.schedule) tests = await callAs(owner, () => schedule(owner, tests, run))
      return tests
    },
    async stop(result) {
      let stops = false
      // Each is called, since it may count the results.
      for (const owner of owners) if (await callAs(owner, () => owner.stop?.(result))) stops = true
      return stops
    },
    async analyze(...args) {
      for (const owner of owners) await callAs(owner, () => owner.analyze?.(...args))
    },
  }
  return Object.fromEntries(
    Object.entries(chained).filter(([name]) => plugins.some((plugin) => plugin[name as keyof RunHooks])),
  )
}

async function callAs<T>({ name }: HookOwner, call: () => T): Promise<Awaited<T>> {
  try {
    return await call()
  } catch (thrown) {
    throw name === undefined ? thrown : new PluginError(name, thrown)
  }
}

async function schedule(owner: HookOwner, tests: Test[], run: Run): Promise<Test[]> {
  const scheduled = (await owner.schedule?.(tests, run)) as Test[]
  // The result of the config's own is checked where the plan is made.
  if (Array.isArray(scheduled) || owner.name === undefined) return scheduled
  throw new TypeError(`schedule must return an array of tests, but it returned ${describeType(scheduled)}.`)
}

/** Every teardown runs, whatever failed before it. */
async function tearDown(owners: readonly HookOwner[], run: Run): Promise<void> {
  const errors: unknown[] = []
  for (const owner of owners) await callAs(owner, () => owner.teardown?.(run)).catch((thrown) => errors.push(thrown))
  if (errors.length > 1) throw new AggregateError(errors, `${errors.length} teardowns failed.`)
  if (errors.length > 0) throw errors[0]
}
