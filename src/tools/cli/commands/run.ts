/** `staf run` */

import { isPlaywrightDebugging } from '../../../base/os/environment'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { Watchdog } from '../../../core/guard/watchdog'
import { runSuite } from '../../../core/run/run-suite'
import { rememberReports } from '../../../report/configured-reports'
import { flaggedReporters, isOnStdout } from '../../../report/reporter-choices'
import { experimentSettings } from '../../diagnose/experiment'
import type { Arguments } from '../arguments'
import { loadCommandConfig } from '../command-config'
import { readRunOptions } from '../flag-values'
import { EXIT_CODES, onSignals } from '../signals'

export async function runCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const options = { ...readRunOptions(args.flags), experiment: experimentSettings() }
  if (args.flags['until-failure']) return (await import('./until-failure')).untilFailureCommand(args, guard)
  const arranging = options.arrangement && (await import('../../diagnose/arranged-run'))
  if (arranging) options.overrides = arranging.arrangedOverrides(options, args.words.length)
  // Playwright reads it as it loads, which the config may cause.
  if (args.flags.debug && !isPlaywrightDebugging()) process.env.PWDEBUG = '1'
  const watch = args.flags.watch && (await import('./watch'))
  const joinWatcher = watch?.findOwnWatcher()
  if (watch && !joinWatcher) return watch.watchCommand(args, guard)
  const wanted = { coverage: 'coverage' in args.flags, profile: 'profile' in args.flags }
  const measure =
    wanted.coverage || wanted.profile
      ? (await import('../../../features/coverage/measuring')).startMeasuring(wanted)
      : undefined
  if (options.reporters?.some(isOnStdout)) await guard.terminal.reserveStdout()
  const loaded = await loadCommandConfig(args, guard, options.overrides)
  if (!options.experiment) rememberReports(loaded.config)
  if (arranging) loaded.config = arranging.arrangedConfig(loaded.config, { ...options, targets: loaded.words })
  const { config, words } = joinWatcher ? await joinWatcher(loaded, options) : loaded
  const reporters = await guard.rejectOnStall(flaggedReporters(options, config.root), 'A reporter')
  const { client } = args
  if (client) reporters.push({ name: 'custom', reporter: { onEvent: (event) => client(event) } })
  return runSuite(config, { ...options, reporters, targets: words, measuring: measure?.(config) }, guard, (session) => {
    onSignals(
      (signal, exitCode) => session.interrupt(`the run got ${signal}`, exitCode),
      (exitCode) => guard.exit(session.finishAtOnce(exitCode)),
    )
    new Watchdog(guard, {
      role: 'run',
      mask: config.mask,
      signals: Object.keys(EXIT_CODES),
      maxBlock: (blockedFor) => session.maxBlock(blockedFor),
      stuck: (fault, signal) => guard.exit(session.finishBlocked(fault, EXIT_CODES[signal ?? ''] ?? 1)),
    })
  })
}
