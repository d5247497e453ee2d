/** Loads a project's config: find it, read `.env` files, run it, pick the environment, validate. */
import { existsSync, realpathSync, statSync } from 'node:fs'
import { basename, dirname, join, relative, resolve } from 'node:path'
import { loaderFor } from '../src/load/loader'
import { outlinerFor } from '../src/load/outline'
import { UsageError } from '../src/model/usage-error'
import { isClass, isPlainObject, kindOf } from '../src/model/values'
import { applyEnvFiles, type EnvFiles } from './env-files'
import { pickEnvironment } from './environment'
import { readJson } from './read-json'
import { type Overrides, type ResolvedConfig, resolveConfig } from './resolve'

export interface ConfigRequest {
  /** A path; or `{ root }` for a project known to have no config. Without it, the config is searched for. */
  source?: string | { root: string } | undefined
  env?: string | undefined
  overrides?: Overrides
}

/** The config's own code threw. `cause` is what it threw. */
export class ConfigLoadError extends Error {}

export async function loadConfig(request: ConfigRequest): Promise<ResolvedConfig> {
  const { source } = request
  if (typeof source === 'string' && !isFile(source)) throw new UsageError(`There is no config file ${source}.`)
  const found = source ?? (await searchForConfig()) ?? { root: process.cwd() }
  if (typeof found === 'object') return configFromObject({}, found.root, request)
  const file = realpathSync(found)
  const envFiles = await applyEnvFiles(dirname(file), request.env)
  const exported = await readConfig(file)
  if (!isPlainObject(exported)) {
    const fix = 'End it with: export default defineConfig({ ... })'
    throw new UsageError(`${nameOf(file)}: expected it to export a config object, but got ${kindOf(exported)}. ${fix}`)
  }
  return finish(exported, { root: dirname(file), file }, envFiles, request)
}

export async function configFromObject(
  given: Record<string, unknown>,
  root: string,
  request: ConfigRequest,
): Promise<ResolvedConfig> {
  return finish(given, { root, file: undefined }, await applyEnvFiles(root, request.env), request)
}

/** Loads `word`, a word of the command line, if it is a file that exports a plain object. */
export async function loadIfConfig(word: string, request: ConfigRequest): Promise<ResolvedConfig | undefined> {
  // staf 1.x gave the word to require(), which adds an extension.
  const path = (existsSync(word) ? [word] : [`${word}.js`, `${word}.json`]).find(isFile)
  if (path === undefined) return undefined
  const file = realpathSync(path)
  if (file.endsWith('.json') || basename(file).startsWith('staf.config.'))
    return loadConfig({ ...request, source: path })
  if (!/\.[cm]?[jt]s$/.test(file) || !(await mayBeConfig(file))) return undefined
  const envFiles = await applyEnvFiles(dirname(file), request.env)
  const exported = await readConfig(file)
  if (isPlainObject(exported) && !Object.values(exported).some(isClass)) {
    return finish(exported, { root: dirname(file), file }, envFiles, request)
  }
  envFiles.undo()
  return undefined
}

/** A test file must not run before the real config and its .env files, so its source is looked at first. */
async function mayBeConfig(file: string): Promise<boolean> {
  const isNamedAsTest = /[.-](test|spec|e2e)\.\w+$/.test(file)
  const isNamedAsConfig = /conf/i.test(join(basename(dirname(file)), basename(file)))
  try {
    const { configShape, calls, classes } = await outlinerFor(dirname(file))(file)
    if (configShape === 'object') return !isNamedAsTest || calls.length === 0
    return configShape === 'computed' && !isNamedAsTest && (classes.length === 0 || isNamedAsConfig)
  } catch {
    return !isNamedAsTest && isNamedAsConfig
  }
}

/** The search would look here first, so the usual project starts without loading cosmiconfig. */
async function searchForConfig(): Promise<string | undefined> {
  return isFile('staf.config.ts') ? 'staf.config.ts' : (await import('./find')).findConfigFile(process.cwd())
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile()
  } catch {
    return false
  }
}

function nameOf(file: string): string {
  return relative(process.cwd(), resolve(file))
}

async function readConfig(file: string): Promise<unknown> {
  if (file.endsWith('.json')) return readJsonConfig(file)
  try {
    const { exports } = await loaderFor(dirname(file)).load(file)
    const isModule = Object(exports).__esModule || Object(exports)[Symbol.toStringTag] === 'Module'
    return await (isModule ? (exports as { default?: unknown }).default : exports)
  } catch (cause) {
    throw new ConfigLoadError(`${nameOf(file)} could not be loaded.`, { cause })
  }
}

function readJsonConfig(file: string): unknown {
  const parsed = readJson(file)
  if (basename(file) !== 'package.json') return parsed
  if ('staf' in Object(parsed)) return Object(parsed).staf
  throw new UsageError(`${nameOf(file)} has no "staf" key, so it is no config.`)
}

function finish(
  given: Record<string, unknown>,
  place: { root: string; file: string | undefined },
  { env, hasOwnFile }: EnvFiles,
  request: ConfigRequest,
): ResolvedConfig {
  const name = place.file ? nameOf(place.file) : 'config'
  return resolveConfig(pickEnvironment(given, env, hasOwnFile, name), request.overrides ?? {}, { ...place, name, env })
}
