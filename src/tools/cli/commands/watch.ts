/** `staf run --watch`. The watcher runs none of the suite's code: it starts its own command again for each run. */
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { CONFIG_NAMES, locateConfig } from '../../../../config/find'
import type { ResolvedConfig } from '../../../../config/resolve'
import { UsageError } from '../../../base/errors/usage-error'
import { resolveOnDisk } from '../../../base/os/paths'
import { baseOf, fromRoot } from '../../../core/discover/test-files'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { stateDir } from '../../../core/journal/state-dir'
import { chooseFiles, type RunFileSearch } from '../../../core/run/targets'
import { coverageSettings } from '../../../features/coverage/options'
import { chooseReporters, type ReporterFlags } from '../../../report/reporter-choices'
import { findWatcher } from '../../watch/run-process'
import type { Layout } from '../../watch/sources'
import type { Arguments } from '../arguments'
import type { LoadedConfig } from '../command-config'
import { onSignals } from '../signals'

/** What a run tells the watcher. */
interface RunDescription {
  search: RunFileSearch
  env: string
  words: string[]
  outputs: string[]
}

/** In a run that a watcher started, returns a function that asks the watcher which files to run. */
export function findOwnWatcher():
  | ((loaded: LoadedConfig, options: ReporterFlags) => Promise<LoadedConfig>)
  | undefined {
  const ask = findWatcher<RunDescription>()
  if (!ask) return undefined
  return async (loaded, options) => {
    const assignment = await ask(describe(loaded, options))
    return assignment === 'all' ? loaded : narrow(loaded, assignment)
  }
}

export async function watchCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  if (args.flags.resume) throw new UsageError('--watch and --resume cannot be used together. Resume the run first.')
  const { stdin } = process
  const say = (text: string): void => guard.terminal.writeError(`${text}\n`)
  const prompt = `Waiting for changes. ${stdin.isTTY ? 'Enter runs all tests; ' : ''}Ctrl-C ends.`
  const { Watcher } = await import('../../watch/watcher')
  const watcher = new Watcher({ guess: guessLayout(args), layoutOf, say, prompt, hasClient: args.client !== undefined })
  onSignals(
    (signal, exitCode) => watcher.stop(signal as NodeJS.Signals, exitCode),
    () => watcher.kill(),
  )
  if (stdin.isTTY) stdin.on('data', () => watcher.runAll())
  return watcher.watch()
}

/** Enough to notice that a config which does not load has been fixed. */
function guessLayout({ flags, words }: Arguments): Layout {
  const { file, root } = locateConfig(flags.config?.at(-1))
  const env = flags.env?.at(-1) ?? process.env.STAF_ENV ?? ''
  const settings = [...settingsOf(root, file, env), ...words.map((word) => resolveOnDisk(word))]
  return { root, settings, testPaths: [], outputs: [stateDir(root)], testFiles: () => [] }
}

function layoutOf({ search, env, words, outputs }: RunDescription): Layout {
  const { root, file } = search
  const testPaths = [
    ...search.testPaths.map((path) => baseOf(root, path)),
    ...words.map((word) => resolveOnDisk(word)).filter(existsSync),
  ]
  // If one path is missing, as in the middle of a checkout, the others still count.
  const filesOf = (some: string[]): string[] => {
    try {
      return chooseFiles(some, search).chosen
    } catch {
      return some.length > 1 ? some.flatMap((word) => filesOf([word])) : []
    }
  }
  return {
    root,
    settings: [...settingsOf(root, file, env), ...(search.setupFiles ?? [])],
    testPaths,
    outputs,
    testFiles: () => filesOf(words),
  }
}

function settingsOf(root: string, file: string | undefined, env: string): string[] {
  const names = ['.env', `.env.${env}`, 'package.json', ...(file ? [] : CONFIG_NAMES)]
  return [...(file ? [file] : []), ...names.map((name) => join(root, name))]
}

function describe({ config, words }: LoadedConfig, options: ReporterFlags): RunDescription {
  const { root, file, name, testPaths, ignore, env } = config
  const reports = chooseReporters(config.reporters, options.reporters ?? [], root).flatMap((choice) =>
    'file' in choice ? (choice.file ?? []) : [],
  )
  return {
    search: {
      root,
      file,
      name,
      testPaths,
      setupFiles: config.setupFiles,
      ignore,
      projects: config.projects.map(({ testPaths, ignore }) => ({ testPaths, ignore })),
    },
    env,
    words,
    outputs: [
      stateDir(root),
      ...reports.map((path) => resolveOnDisk(path)),
      join(coverageSettings(config).dir, 'lcov-report'),
    ],
  }
}

/** Keeps the part of the command line's choice that lies in `files`. */
function narrow({ config, words }: LoadedConfig, files: string[]): LoadedConfig {
  const pieces = chooseFiles(words, config).targets.flatMap(({ word, files: own, id, line }) => {
    const inside = files.filter((file) => own.has(fromRoot(config.root, file)))
    return inside.length > 0 && (id !== undefined || line !== undefined) ? [word] : inside
  })
  // The files may hold only page objects, or only tests that a filter leaves out.
  // Nor can a part of the suite meet the thresholds of the whole.
  const settings = { ...config.settings, coverage: { ...config.settings.coverage, thresholds: {} } }
  const partial: ResolvedConfig = { ...config, passWithNoTests: true, settings }
  return { config: Object.freeze(partial), words: words.length === 0 ? files : [...new Set(pieces)] }
}
