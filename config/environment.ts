/** Lays the chosen environment, those that it extends and those of `--with` over the base of a config. */

import { editDistance, UsageError, unknownName } from '../src/base/errors/usage-error'
import { describeType, isPlainObject } from '../src/base/values/type-checks'
import type { ConfigFeature } from './feature'
import { checkPlugins, pluginsOf, withPluginEntries } from './plugins'
import { checkSettings } from './schema'
import type { Settings } from './types'

export const DEFAULT_ENV = 'default'

type Tree = Record<string, unknown>

export interface EnvironmentChoice {
  env: string
  /** There is a `.env.NAME`, which is enough to make NAME an environment. */
  hasOwnFile: boolean
  with: readonly string[]
  /** Environments that an earlier `--env` named. Only their `filter` and `forbid` still hold. */
  replaced: readonly string[]
  /** Gets the message about required variables that have no value. */
  onMissing(message: string): void
}

export interface Layer {
  /** Missing for the base of the config. */
  name?: string
  /** Starts a message about it. */
  where: string
  settings: Tree
}

export interface LaidSettings {
  settings: Settings
  /** From the base up. */
  layers: Layer[]
  /** Warnings, which `strict` makes errors. */
  mistakes: string[]
}

/** Checks every environment, so that a mistake is found before that environment is first used. */
export function layEnvironments(
  config: Tree,
  choice: EnvironmentChoice,
  file: string,
  features: readonly ConfigFeature[],
): LaidSettings {
  const { environments: given = {}, ...base } = config
  const chains = readEnvironments(given, file)
  const chainOf = (name: string): Layer[] => chains.get(name) ?? []
  const known = Object.keys(given as Tree)
  const { env } = choice
  if (!known.includes(env) && env !== DEFAULT_ENV && !choice.hasOwnFile) {
    const none = known.length === 0 ? ` Add it under "environments", or add a file .env.${env}.` : ''
    throw new UsageError(`${file}: ${unknownName('environment', env, known)}${none}`)
  }
  const unknown = choice.with.find((name) => !known.includes(name))
  if (unknown !== undefined) throw new UsageError(`--with: ${unknownName('environment', unknown, known)}`)

  // What two layers both extend is laid once, so that it does not undo the first of them.
  let over = chainOf(env)
  for (const name of choice.with) over = [...new Set([...over.filter((each) => each.name !== name), ...chainOf(name)])]
  const bottom: Layer = { where: file, settings: base }
  const layers = [bottom, ...over]
  for (const { where, settings } of new Set([bottom, ...known.flatMap(chainOf)]))
    checkSettings(keysAndLists(settings), where, features)

  // This comes first, since a missing variable explains a wrong value.
  const missing = joinLists(layers, 'requires')?.filter((name) => !process.env[name]?.trim()) ?? []
  if (missing.length > 0) choice.onMissing(missingMessage(missing, env))
  checkSettings(base, file, features)

  const owner = layers.findLast(({ settings }) => Array.isArray(settings.plugins)) ?? bottom
  for (const { where, settings } of new Set([bottom, owner])) checkPlugins(settings, where, features)
  let settings = withPluginEntries(base, pluginsOf(owner.settings), features) as Tree
  const mistakes = known.includes(env) || env === DEFAULT_ENV ? [] : nearMiss(env, known)
  for (const layer of over) {
    mistakes.push(...caseMistakes(settings.vars, layer.settings.vars, layer.where))
    settings = mergeSettings(settings, layer.settings, features)
  }
  for (const [name, project] of Object.entries(Object(settings.projects)))
    mistakes.push(...caseMistakes(settings.vars, Object(project).vars, `${file}: projects.${name}`))

  // The chosen environment's filter takes the place of the base's. Every other one narrows.
  const replacesFilter = chainOf(env).some((layer) => 'filter' in layer.settings)
  const all = [...layers, ...choice.replaced.flatMap(chainOf)].map((layer) => layer.settings as Settings)
  const joined = {
    filter: joinFilters(
      all.slice(replacesFilter ? 1 : 0).map(({ filter }) => filter),
      'and',
    ),
    forbid: joinFilters(
      all.map(({ forbid }) => forbid),
      'or',
    ),
    requires: joinLists(layers, 'requires'),
    secrets: joinLists(layers, 'secrets'),
  }
  // A value that was made from a missing variable may well be wrong.
  if (over.length > 0 && missing.length === 0)
    checkSettings(settings, `${file}: environments.${over.map(({ name }) => name).join(' + ')}`, features)
  return { settings: { ...settings, ...joined }, layers, mistakes }
}

function missingMessage(names: readonly string[], env: string): string {
  const [files, them] = [env === DEFAULT_ENV ? '.env' : `.env.${env}`, names.length > 1 ? 'them' : 'it']
  const problem = `The environment "${env}" requires ${names.join(', ')}, which ${names.length > 1 ? 'have' : 'has'} no value.`
  return `${problem} Set ${them} in the shell, or in ${files}.`
}

/** For each environment: those that it extends, in the order in which they are laid, and then itself. */
function readEnvironments(given: unknown, file: string): Map<string, Layer[]> {
  const wrong = (where: string, expected: string, value: unknown): UsageError =>
    new UsageError(`${where}: expected ${expected}, but got ${describeType(value)}.`)
  if (!isPlainObject(given)) throw wrong(`${file}: environments`, 'an object of environments by name', given)
  const known = Object.keys(given)
  const chains = new Map<string, Layer[]>()
  const chainOf = (name: string, path: string[]): Layer[] => {
    const [where, value] = [`${file}: environments.${name}`, given[name]]
    if (chains.has(name)) return chains.get(name) as Layer[]
    if (!isPlainObject(value)) throw wrong(where, 'an object', value)
    if (path.includes(name)) {
      const circle = [...path.slice(path.indexOf(name)), name].join(' -> ')
      throw new UsageError(`${where}: extends: these form a circle: ${circle}. Remove one.`)
    }
    const { extends: parents, ...settings } = value
    const below = [parents ?? []].flat().flatMap((parent) => {
      if (typeof parent !== 'string')
        throw wrong(`${where}: extends`, "an environment's name, or an array of them", parent)
      if (!known.includes(parent))
        throw new UsageError(`${where}: extends: ${unknownName('environment', parent, known)}`)
      return chainOf(parent, [...path, name])
    })
    return chains.set(name, [...new Set(below), { name, where, settings }]).get(name) as Layer[]
  }
  for (const name of known) chainOf(name, [])
  return chains
}

/** Keys whose values add up along the layers. */
export const JOINED_KEYS = ['filter', 'forbid', 'requires', 'secrets']

/** Other values may come from a .env file that has not been read, so they are checked only once they are in use. */
function keysAndLists(settings: Tree): Tree {
  return Object.fromEntries(
    Object.entries(settings).map(([key, value]) => [key, JOINED_KEYS.includes(key) ? value : undefined]),
  )
}

export function joinFilters(filters: readonly (string | undefined)[], operator: 'and' | 'or'): string | undefined {
  const texts = [...new Set(filters.flatMap((text) => text?.trim() || []))]
  return texts.length > 1 ? texts.map((text) => `(${text})`).join(` ${operator} `) : texts[0]
}

function joinLists(layers: readonly Layer[], key: string): string[] | undefined {
  const names = [...new Set(layers.flatMap(({ settings }) => (settings[key] as string[] | undefined) ?? []))]
  return names.length > 0 ? names : undefined
}

/** For an environment that is only a .env file, as `prod` may be beside a declared `production`. */
function nearMiss(env: string, known: readonly string[]): string[] {
  const abbreviates = (short: string, long: string): boolean =>
    short.length > 2 &&
    short[0] === long[0] &&
    [...long].reduce((at, letter) => at + Number(letter === short[at]), 0) === short.length
  const meant = known.find((name) => {
    const [a, b] = [env.toLowerCase(), name.toLowerCase()]
    return abbreviates(a, b) || a.startsWith(b) || editDistance(a, b) <= (a.length > 5 ? 2 : 1)
  })
  if (meant === undefined) return []
  const fix = `If you meant "${meant}", use that name for --env and for the file. Otherwise declare "${env}" under "environments".`
  return [`The environment "${env}" is only the file .env.${env}, so it has none of the settings of "${meant}". ${fix}`]
}

/** About each var of `over` that leaves one of `base` in place, because their names differ in letter case. */
export function caseMistakes(base: unknown, over: unknown, where: string, path = '', seen = new Set()): string[] {
  // A part that is shared is read once, however many paths lead to it.
  if (!isPlainObject(base) || !isPlainObject(over) || base === over || seen.has(over)) return []
  seen.add(over)
  return Object.keys(over).flatMap((key) => {
    if (Object.hasOwn(base, key)) return caseMistakes(base[key], over[key], where, `${path}${key}.`, seen)
    const meant = Object.keys(base).find(
      (name) => name.toLowerCase() === key.toLowerCase() && !Object.hasOwn(over, name),
    )
    if (meant === undefined) return []
    return `${where}: the var "${path}${key}" does not replace "${path}${meant}", since their letter case differs. Spell them alike.`
  })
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
