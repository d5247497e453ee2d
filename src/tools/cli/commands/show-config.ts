/** `staf --show-config`: prints the settings that a run with these flags would have, and runs nothing. */

import { JOINED_KEYS, joinFilters, merge } from '../../../../config/environment'
import type { Overrides, ResolvedConfig } from '../../../../config/resolve'
import { FIXTURE_BUILD } from '../../../base/globals/shared-state'
import type { Flags } from '../../../base/model/flags'
import { maskDeeply } from '../../../base/values/mask'
import { oneLine } from '../../../base/values/plain-text'
import { toJson } from '../../../base/values/to-json'
import { isPlainObject } from '../../../base/values/type-checks'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { FEATURES } from '../../../features'
import type { Arguments } from '../arguments'
import { loadCommandConfig } from '../command-config'
import { readRunOptions } from '../flag-values'

type Tree = Record<string, unknown>

const DEFAULTS = {
  testPath: 'test',
  threadCount: 1,
  workers: 0,
  timeout: '30s',
  retries: 0,
  strict: false,
  reporters: ['console'],
  vars: {},
}
const URL_PASSWORD = /(\w:\/\/[^\s/:@]*:)[^\s/]+@/g

export async function showConfigCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const { overrides = {} } = readRunOptions(args)
  const { config } = await loadCommandConfig(args, guard, overrides)
  const fromFlags = settingsOfFlags(args.flags, overrides, config)
  const given = Object.entries(merge({ ...config.settings }, fromFlags)).filter(([, value]) => value !== undefined)
  const mask = (text: string): string => config.mask(text).replace(URL_PASSWORD, '$1***@')
  const shown = toJson(withFixturesNamed({ ...DEFAULTS, ...Object.fromEntries(given) }), Infinity) as Tree
  // As properties, so that keys and numbers are masked too.
  const settings = maskDeeply({ properties: shown }, mask).properties
  for (const warning of config.warnings) guard.terminal.writeError(`Warning: ${mask(warning)}\n`)
  const { env, layers } = config
  if (args.flags.json) {
    guard.terminal.write(`${JSON.stringify({ env, with: config.layerFlags.with, ...settings }, null, 2)}\n`)
    return 0
  }
  const names = layers.map(({ name }) => name ?? 'base')
  const lines = leavesOf(settings).map(
    ([path, value]) => `${path.join('.')} = ${JSON.stringify(value)}  (${sourceOf(path, config, fromFlags)})`,
  )
  const head = `${config.name}, environment ${env}. Layers, from the lowest: ${names.join(', ')}.`
  guard.terminal.write(`${[head, '', ...lines].map((line) => oneLine(line)).join('\n')}\n`)
  return 0
}

function settingsOfFlags(flags: Flags, overrides: Overrides, { settings }: ResolvedConfig): Tree {
  const { runSettings, with: _with, vars, replacedEnvs, retries, ...others } = overrides
  const given = Object.assign(others, ...FEATURES.map((feature) => feature.givenSettings?.(flags)), {
    retries: retries !== undefined && isPlainObject(settings.retries) ? { count: retries } : retries,
    filter: flags.filter && joinFilters([settings.filter, ...flags.filter], 'and'),
    reporterFlags: flags.reporter,
  })
  return Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined))
}

/** What a declared fixture holds is no setting. */
function withFixturesNamed({ fixtures, projects, ...others }: Tree): Tree {
  const map = (tree: unknown, change: (value: Tree) => unknown): unknown =>
    tree && Object.fromEntries(Object.entries(tree).map(([name, value]) => [name, change(value)]))
  const named = map(fixtures, (value) => (FIXTURE_BUILD in Object(value) ? '[fixture]' : value))
  const inProjects = map(projects, (project) => project && withFixturesNamed(project))
  return { ...others, ...Object(named && { fixtures: named }), ...Object(inProjects && { projects: inProjects }) }
}

/** The layer that set a value last, or each layer that added to it. */
function sourceOf(path: string[], { layers, layerFlags, settings }: ResolvedConfig, fromFlags: Tree): string {
  const [key = ''] = path
  const varPath = `${path.slice(key === 'projects' ? 2 : 0).join('.')}.`
  if (layerFlags.vars.some((text) => `vars.${text.replace('=', '.')}`.startsWith(varPath))) return '--var'
  const sets = (tree: Tree): boolean => path.reduce<unknown>((part, name) => Object(part)[name], tree) !== undefined
  if (FEATURES.some((feature) => sets({ ...feature.givenSettings?.({}) }))) return 'environment variable'
  if (sets(fromFlags)) return 'command line'
  const setters = layers.filter((layer) => sets(layer.settings))
  const addsUp = JOINED_KEYS.includes(key) || (path.length === 1 && FEATURES.some(({ merge }) => merge?.[key]))
  // An environment's filter may have replaced the base's.
  const inUse = setters.filter(
    (layer) => key !== 'filter' || settings.filter?.includes(String(layer.settings.filter).trim()),
  )
  const names = (addsUp ? inUse : setters.slice(-1)).map(({ name }) => name ?? 'base')
  return (
    names.join(' + ') || (Object(settings)[key] === undefined ? 'default' : addsUp ? 'an earlier --env' : 'a plugin')
  )
}

function leavesOf(value: unknown, path: string[] = []): [string[], unknown][] {
  const entries = isPlainObject(value) ? Object.entries(value) : []
  return entries.length === 0 ? [[path, value]] : entries.flatMap(([key, item]) => leavesOf(item, [...path, key]))
}
