import { existsSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { UsageError } from '../src/base/errors/usage-error'
import { realPath, resolveOnDisk } from '../src/base/os/paths'
import { isFile } from '../src/base/os/walk'
import { describeType, isClass, isPlainObject } from '../src/base/values/type-checks'
import { outlinerFor } from '../src/core/load/source/read-outline'
import { applyEnvFiles, type EnvFiles } from './env-files'
import { layEnvironments } from './environment'
import { type ConfigPlace, locateConfig, placeOfFound, rootOf, searchConfig } from './find'
import { displayName, readConfig } from './read'
import { type ConfiguringFeature, type Overrides, type ResolvedConfig, resolveConfig } from './resolve'
import { declareSecrets, declareSecretsInSettings, declareSecretsInSource } from './secrets'

export interface ConfigRequest {
  /** A path, or a place that is already known. Without it, the config is searched for. */
  source?: string | ConfigPlace | undefined
  env?: string | undefined
  overrides?: Overrides
  /** May add to `overrides`, once the config's place and the environment are known. */
  beforeLayers?: ((place: ConfigPlace, env: string) => Promise<void>) | undefined
  /** For a command that runs no test: missing variables and `strict` do not stop it. */
  isLenient?: boolean
  features: readonly ConfiguringFeature[]
}

export { ConfigLoadError } from './read'

export async function loadConfig(request: ConfigRequest): Promise<ResolvedConfig> {
  const { source } = request
  if (typeof source === 'object') {
    const { file, root } = source
    return file === undefined ? configFromObject({}, root, request) : loadFile({ file, root }, request)
  }
  const load = (found: string): Promise<ResolvedConfig> => loadFile(placeOfFound(found), request)
  if (source === undefined) return searchConfig(process.cwd(), load) ?? configFromObject({}, process.cwd(), request)
  if (!isFile(source)) throw new UsageError(`There is no config file ${source}.`)
  return loadConfig({ ...request, source: locateConfig(source) })
}

async function loadFile(
  { file, root }: { file: string; root: string },
  request: ConfigRequest,
): Promise<ResolvedConfig> {
  const envFiles = await applyEnvFiles(root, request.env)
  try {
    const exported = await readThroughFeatures(file, root, request)
    if (isPlainObject(exported)) return await resolveFor(exported, { root, file }, envFiles, request)
    const problem = `${displayName(file)}: expected it to export a config object, but got ${describeType(exported)}.`
    throw new UsageError(`${problem} End it with: export default defineConfig({ ... })`)
  } catch (error) {
    // No run will show the warnings, and a misread variable may be the cause.
    if (error instanceof Error)
      error.message = [...envFiles.warnings.map((each) => `Warning: ${each}`), error.message].join('\n')
    throw error
  }
}

async function readThroughFeatures(file: string, root: string, { features }: ConfigRequest): Promise<unknown> {
  await declareSecretsInSource(file)
  const read = (): Promise<unknown> => readConfig(file, root)
  return features.map((feature) => feature.readConfig?.(file, root, read)).find(Boolean) ?? read()
}

export async function configFromObject(
  given: Record<string, unknown>,
  root: string,
  request: ConfigRequest,
): Promise<ResolvedConfig> {
  return resolveFor(
    given,
    { root: resolveOnDisk(root), file: undefined },
    await applyEnvFiles(root, request.env),
    request,
  )
}

/** Loads a positional argument as the config, if it is a file that exports a plain object. */
export async function loadIfConfig(argument: string, request: ConfigRequest): Promise<ResolvedConfig | undefined> {
  // staf 1.x passed the argument to require(), which adds an extension.
  const path = (existsSync(argument) ? [argument] : [`${argument}.js`, `${argument}.json`]).find(isFile)
  if (path === undefined) return undefined
  const file = realPath(path)
  if (file.endsWith('.json') || basename(file).startsWith('staf.config.'))
    return loadConfig({ ...request, source: path })
  if (!/\.[cm]?[jt]s$/.test(file) || !(await mayBeConfig(file))) return undefined
  const root = rootOf(file)
  const envFiles = await applyEnvFiles(root, request.env)
  const exported = await readThroughFeatures(file, root, request)
  if (isPlainObject(exported) && !Object.values(exported).some(isClass)) {
    return resolveFor(exported, { root, file }, envFiles, request)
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

async function resolveFor(
  given: Record<string, unknown>,
  location: ConfigPlace,
  { env, hasOwnFile, warnings: fileWarnings }: EnvFiles,
  request: ConfigRequest,
): Promise<ResolvedConfig> {
  const name = location.file ? displayName(location.file) : 'config'
  await declareSecretsInSettings(given)
  await request.beforeLayers?.(location, env)
  const { overrides = {}, isLenient } = request
  const { with: withNames = [], vars = [], replacedEnvs: replaced = [] } = overrides
  const warnings = [...fileWarnings]
  const onMissing = (message: string): void => {
    if (!isLenient) throw new UsageError(message)
    warnings.push(message)
  }
  const choice = { env, hasOwnFile, with: withNames, replaced, onMissing }
  const { settings, layers, mistakes } = layEnvironments(given, choice, name, request.features)
  const inSettings = request.features.flatMap((feature) => feature.secrets?.(settings) ?? [])
  const secrets = await declareSecrets(settings.secrets ?? [], inSettings)
  if (vars.length > 0) mistakes.push(...(await import('./var-flags')).applyVarFlags(settings, vars, request.features))
  if (replaced.length > 0) mistakes.push(secondEnvMistake(replaced, env))
  if (mistakes.length > 0 && (overrides.strict ?? settings.strict) && !isLenient)
    throw new UsageError([...mistakes, 'Without strict, this is a warning.'].join('\n'))
  const { forbid } = settings
  const resolved = resolveConfig(
    settings,
    overrides,
    {
      ...{ ...location, name, env, secrets, layers },
      environments: Object.keys(Object(given.environments)),
      layerFlags: { with: withNames, vars, replacedEnvs: replaced },
      forbid: forbid ? new (await import('../src/core/plan/forbid')).ForbidRule(forbid, env, name) : undefined,
      warnings: [...warnings, ...mistakes],
    },
    request.features,
  )
  const config = { ...resolved }
  for (const feature of request.features) Object.assign(config, feature.configure?.(config, overrides))
  return Object.freeze(config)
}

function secondEnvMistake(replaced: readonly string[], env: string): string {
  const problem = `--env ${env} replaces --env ${replaced.join(' and --env ')}, of which only filter and forbid still hold.`
  return `${problem} To combine them, write: --env ${[...replaced, env].join(' --with ')}.`
}
