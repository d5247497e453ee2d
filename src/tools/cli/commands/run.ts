/** `staf run` */

import { isPlaywrightDebugging } from '../../../base/os/environment'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { Watchdog } from '../../../core/guard/watchdog'
import { runSuite } from '../../../core/run/run-suite'
import type { RunSession } from '../../../core/run/session'
import { FEATURES } from '../../../features'
import { attachReports } from '../../../report/attach-reports'
import { rememberReports } from '../../../report/configured-reports'
import { chooseReporters, flaggedReporters, isOnStdout } from '../../../report/reporter-choices'
import { experimentRun, type RunKind } from '../../diagnose/experiment'
import type { Arguments } from '../arguments'
import { loadCommandConfig } from '../command-config'
import { readRunOptions } from '../flag-values'
import { EXIT_CODES, onSignals } from '../signals'

const ORDINARY_RUN: RunKind = {
  reporters(config, flagged) {
    rememberReports(config)
    return chooseReporters(config.reporters, flagged, config.root)
  },
  run: runSuite,
}

export async function runCommand(args: Arguments, guard: ProcessGuard): Promise<number> {
  const kind = experimentRun() ?? ORDINARY_RUN
  const options = readRunOptions(args)
  if (args.flags['until-failure']) return (await import('./until-failure')).untilFailureCommand(args, guard)
  // Playwright reads it as it loads, which the config may cause.
  if (args.flags.debug && !isPlaywrightDebugging()) process.env.PWDEBUG = '1'
  const watch = args.flags.watch && (await import('./watch'))
  const joinWatcher = watch?.findOwnWatcher()
  if (watch && !joinWatcher) return watch.watchCommand(args, guard)
  for (const feature of FEATURES) await feature.beforeConfig?.(args.flags)
  if (options.reporters?.some(isOnStdout)) await guard.terminal.reserveStdout()
  const loaded = await loadCommandConfig(args, guard, options.overrides)
  const { config, words } = joinWatcher ? await joinWatcher(loaded, options) : loaded
  const flagged = await guard.rejectOnStall(flaggedReporters(options, config.root), 'A reporter')
  const { client } = args
  if (client) flagged.push({ name: 'custom', reporter: { onEvent: (event) => client(event) } })
  const reporters = kind.reporters(config, flagged)
  return kind.run({
    config,
    options: { ...options, targets: words },
    guard,
    features: FEATURES,
    async openReports(session) {
      const display = { ...options, terminal: guard.terminal, mask: config.mask }
      await attachReports(session.events, reporters, display, config.root)
      endOnSignalOrBlock(session)
    },
  })
}

function endOnSignalOrBlock(session: RunSession): void {
  const { guard, config } = session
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
}
