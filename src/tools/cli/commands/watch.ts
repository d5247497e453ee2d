/** `staf run --watch`. The watcher runs none of the suite's code: it starts its own command again for each run. */
import type { ResolvedConfig } from '../../../../config/resolve'
import { UsageError } from '../../../base/errors/usage-error'
import { fromRoot } from '../../../core/discover/test-files'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { chooseFiles } from '../../../core/run/targets'
import type { ReporterFlags } from '../../../report/reporter-choices'
import { describeProject, guessLayout } from '../../watch/layout'
import { findWatcher } from '../../watch/run-process'
import type { Arguments } from '../arguments'
import type { LoadedConfig } from '../command-config'
import { onSignals } from '../signals'

type JoinWatcher = (loaded: LoadedConfig, options: ReporterFlags) => Promise<LoadedConfig>

/** In a run that a watcher started, returns a function that asks the watcher which files to run. */
export function findOwnWatcher(): JoinWatcher | undefined {
  const ask = findWatcher()
  if (!ask) return undefined
  return async (loaded, options) => {
    const assignment = await ask(describeProject(loaded.config, loaded.words, options.reporters))
    return assignment === 'all' ? loaded : narrow(loaded, assignment)
  }
}

export async function watchCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  if (args.flags.resume) throw new UsageError('--watch and --resume cannot be used together. Resume the run first.')
  const { stdin } = process
  const say = (text: string): void => guard.terminal.writeError(`${text}\n`)
  const prompt = `Waiting for changes. ${stdin.isTTY ? 'Enter runs all tests; ' : ''}Ctrl-C ends.`
  const { Watcher } = await import('../../watch/watcher')
  const { flags, words } = args
  const guess = guessLayout(flags.config?.at(-1), flags.env?.at(-1) ?? process.env.STAF_ENV ?? '', words)
  const watcher = new Watcher({ guess, say, prompt, hasClient: args.client !== undefined })
  onSignals(
    (signal, exitCode) => watcher.stop(signal as NodeJS.Signals, exitCode),
    () => watcher.kill(),
  )
  if (stdin.isTTY) stdin.on('data', () => watcher.runAll())
  return watcher.watch()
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
