/** Describes a run that is about to start, and opens its journal. */
import { existsSync } from 'node:fs'
import { dirname, join, posix } from 'node:path'
import { DEFAULT_ENV } from '../../../config/environment'
import { CONFIG_NAMES } from '../../../config/find'
import type { ResolvedConfig } from '../../../config/resolve'
import { realTime } from '../../base/globals/real-time'
import type { RunInfo } from '../../base/model/events'
import { layerArguments } from '../../base/model/run-identity'
import { STAF_COMMAND } from '../../base/os/shell-words'
import { writeProblem } from '../../base/os/write-problem'
import { fromRoot } from '../discover/test-files'
import { journalFile, newRunId, pruneRuns } from '../journal/runs'
import { ensureStateDir } from '../journal/state-dir'
import { Journal } from '../journal/writer'
import { readManifest } from '../load/packages'
import type { RunEventBus } from './event-bus'
import type { PlanOptions } from './feature'

export function describeRun(config: ResolvedConfig, options: PlanOptions): RunInfo {
  const { shuffleSeed, repeat } = options
  const { root, file, env, layers, layerFlags, threadCount, workers, failOnFlaky } = config
  const startedAt = realTime().iso(realTime().now())
  // One whose root is not its own folder was found in .config, and naming it would change the root.
  const isDefaultConfig =
    !file ||
    (/[\\/](staf\.config\.\w+|package\.json)$/.test(file) && (root === process.cwd() || root !== dirname(file)))
  const command = [
    ...STAF_COMMAND,
    ...(isDefaultConfig ? [] : ['-c', fromRoot(process.cwd(), file)]),
    ...(env === DEFAULT_ENV && layerFlags.replacedEnvs.length === 0 ? [] : [...layerFlags.replacedEnvs, env]).flatMap(
      (name) => ['-e', name],
    ),
    ...layerArguments(layerFlags),
  ]
  const info: RunInfo = { id: newRunId(startedAt), root, env, startedAt, threadCount, workers, command, failOnFlaky }
  if (file) info.configFile = fromRoot(root, file)
  const names = layers.flatMap(({ name }) => name ?? [])
  if (names.indexOf(env) > 0) info.extends = names.slice(0, names.indexOf(env))
  for (const key of ['with', 'vars', 'replacedEnvs'] as const)
    if (layerFlags[key].length > 0) info[key] = layerFlags[key]
  Object.assign(info, identifySuite(root, info.configFile))
  if (config.strict) info.strict = true
  if (config.forbidOnly) info.forbidOnly = true
  if (shuffleSeed !== undefined) info.shuffleSeed = shuffleSeed
  if (repeat !== undefined) info.repeat = repeat
  if (Object.keys(config.links).length > 0) info.links = config.links
  if (config.reporters.some((choice) => choice.name === 'junit' && choice.strict)) info.strictJunit = true
  const chosenBy = describeChoice(config, options)
  if (chosenBy.length > 0) info.chosenBy = chosenBy
  return info
}

/** The search ends at the top of the repository, since what lies above it differs between machines. */
function identifySuite(root: string, configFile = ''): Pick<RunInfo, 'package' | 'suite'> {
  let top = root
  let named: string | undefined
  for (let folder = root, isTop = false; !isTop; folder = dirname(folder)) {
    const manifest = readManifest(join(folder, 'package.json'))
    const isRepository = existsSync(join(folder, '.git'))
    if (manifest || isRepository) top = folder
    if (manifest?.name) named ??= posix.join(String(manifest.name), fromRoot(folder, root))
    isTop = isRepository || dirname(folder) === folder
  }
  const name = named ?? fromRoot(top, root)
  const suite = posix.join(top === root ? '' : name, CONFIG_NAMES.includes(configFile) ? '' : configFile)
  return suite === '.' ? { package: name } : { package: name, suite }
}

/** All that narrows the tests, but for `--last-failed` and `--shard`. */
export function describeChoice(config: Pick<ResolvedConfig, 'filter'>, options: PlanOptions): string[] {
  return [
    config.filter && `the config's filter (${config.filter})`,
    ...(options.filters ?? []).map((text) => `--filter (${text})`),
    options.grep && `--grep (${options.grep.source})`,
    options.projects && `--project (${options.projects.join(', ')})`,
    ...(options.narrowedBy ?? []),
    ...(options.targets ?? []),
  ].filter((each) => each !== undefined)
}

/** A run's verdict does not depend on its journal, so a failure to write it is a warning. False if it did not open. */
export function openJournal(root: string, events: RunEventBus): boolean {
  const warn = (error: unknown): void => {
    const problem = writeProblem(error) ?? (error as Error).message
    events.warn(`This run cannot be resumed or reported later: its journal in .staf/ cannot be written: ${problem}.`)
  }
  try {
    ensureStateDir(root)
    // The failure comes in the middle of an event, which must reach the reporters before the warning does.
    events.addJournal(
      new Journal(journalFile(root, events.record.info.id), (error) => void Promise.resolve(error).then(warn)),
    )
    pruneRuns(root)
    return true
  } catch (error) {
    warn(error)
    return false
  }
}
