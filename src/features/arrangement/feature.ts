/** `--in-order` and `--together`: the named tests run once each, in that order or at the same time. */
import { UsageError } from '../../base/errors/usage-error'
import { type Flags, RUN } from '../../base/model/flags'
import type { Feature } from '../../core/run/feature'

const kindOf = (flags: Flags): string | undefined => ['in-order', 'together'].find((name) => name in flags)

export const arrangement: Feature = {
  flags: {
    'in-order': { commands: RUN, help: 'run the named tests one at a time, in the order named, with no retries' },
    together: {
      value: '[MS,...]',
      commands: RUN,
      help: 'start the named tests at once, or each after its delay, with no retries',
    },
  },
  readFlags(flags, options, words) {
    const kind = kindOf(flags)
    if (!kind) return
    checkFlags(kind, flags)
    // One process unless `--workers` asks for more, with a thread for each test that is to run beside the others.
    const { workers = 0, threadCount } = options.overrides ?? {}
    const needed = Math.ceil(words.length / (Number(workers) || 1)) || 1
    options.overrides = {
      ...options.overrides,
      workers,
      threadCount: kind === 'together' ? (threadCount ?? needed) : 1,
    }
  },
  async join(run) {
    const kind = kindOf(run.flags)
    return kind ? (await import('./arranged-run')).arrangeRun(kind, run) : undefined
  },
}

function checkFlags(kind: string, flags: Flags): void {
  const others = ['together', 'shuffle', 'shard', 'repeat', 'retries', 'bail', 'resume', 'last-failed', 'redis']
  const clash = [...others, kind === 'in-order' ? 'threads' : 'debug'].find((name) => name !== kind && name in flags)
  if (clash) throw new UsageError(`--${kind} decides what runs and when, so it cannot be used with --${clash}.`)
  if (kind === 'in-order' && !['0', '1'].includes(flags.workers?.at(-1) ?? '0'))
    throw new UsageError('--in-order runs its tests in one process, so --workers can only be 0 or 1.')
  const text = flags.together?.at(-1) ?? ''
  if (!/^(\d+(,\d+)*)?$/.test(text))
    throw new UsageError(`--together: expected milliseconds for each test, as in --together=0,150, but got "${text}".`)
}
