/** `staf --until-failure N`: makes the run again, each time in a new process, until it fails. */
import { once } from 'node:events'
import { constants } from 'node:os'
import { UsageError } from '../../../base/errors/usage-error'
import { plural } from '../../../base/values/plain-text'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { type CommandProcess, spawnCommand } from '../../api/command-process'
import type { Arguments } from '../arguments'
import { wholeNumber } from '../flag-values'
import { EXIT_CODES } from '../signals'

export async function untilFailureCommand({ flags, words, client }: Arguments, guard: ProcessGuard): Promise<number> {
  const limit = wholeNumber(flags, 'until-failure', 1) as number
  const clash = ['watch', 'resume', 'last-failed', 'update-snapshots'].find((name) => name in flags)
  if (clash) throw new UsageError(`--until-failure makes the same run again, so it cannot be used with --${clash}.`)
  const others = Object.entries(flags).filter(([name]) => name !== 'until-failure')
  const args = others.flatMap(([name, values = []]) => values.map((value) => `--${name}${value && `=${value}`}`))

  let running: CommandProcess | undefined
  let interrupted: number | undefined
  for (const [signal, exitCode] of Object.entries(EXIT_CODES)) {
    process.on(signal, () => {
      interrupted ??= exitCode
      running?.signal(signal as NodeJS.Signals)
    })
  }
  for (let run = 1; run <= limit; run++) {
    const settings = { execArgv: process.execArgv, output: 'inherit', events: client ? 'inherit' : 'ignore' } as const
    running = spawnCommand(['run', ...args, '--', ...words], settings)
    const [code, signal] = (await once(running.child, 'exit')) as [number | null, NodeJS.Signals | null]
    const exitCode = signal ? 128 + constants.signals[signal] : (code ?? 1)
    if (interrupted !== undefined) return interrupted
    if (exitCode === 1) guard.terminal.writeError(`Run ${run} of at most ${limit} failed.\n`)
    if (exitCode !== 0) return exitCode
  }
  guard.terminal.writeError(`No failure in ${plural(limit, 'run')}.\n`)
  return 0
}
