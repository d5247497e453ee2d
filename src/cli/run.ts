/** `staf run` */
import type { ProcessGuard } from '../executors/process-guard'
import { Watchdog } from '../executors/watchdog'
import { TestRun } from '../run/test-run'
import type { Arguments } from './arguments'
import { readRunOptions } from './flag-values'
import { loadProject } from './project'
import { EXIT_CODES, onSignals } from './signals'

export async function runCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const options = readRunOptions(args.flags)
  const watch = args.flags.watch && (await import('./watch'))
  const joinWatcher = watch?.findOwnWatcher()
  if (watch && !joinWatcher) return watch.watchCommand(args, guard)
  const wanted = { coverage: 'coverage' in args.flags, profile: 'profile' in args.flags }
  const measure =
    wanted.coverage || wanted.profile ? (await import('../run/measuring')).startMeasuring(wanted) : undefined
  const project = await loadProject(args, guard, options.overrides)
  const { config, words } = joinWatcher ? await joinWatcher(project, options) : project
  const run = await TestRun.open(config, { ...options, targets: words, measuring: measure?.(config) }, guard)
  onSignals(
    (signal, exitCode) => run.interrupt(`the run got ${signal}`, exitCode),
    (exitCode) => guard.exit(exitCode),
  )
  new Watchdog(guard, {
    role: 'run',
    mask: config.mask,
    signals: Object.keys(EXIT_CODES),
    stuck: (blame, signal) => guard.exit(run.endStuck(blame, EXIT_CODES[signal ?? ''] ?? 1)),
  })
  return run.execute()
}
