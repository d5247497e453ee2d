/** `--redis`: attempts run on the workers of other machines. */
import { UsageError } from '../../base/errors/usage-error'
import { type Flags, RUN } from '../../base/model/flags'
import { DURATION_HINT, readDuration } from '../../base/values/duration'
import type { Feature } from '../../core/run/feature'

export const redis: Feature = {
  flags: {
    redis: { value: 'URL', commands: ['run', 'worker'], help: 'run attempts on other machines, through this Redis' },
    'redis-wait': {
      value: 'DURATION',
      commands: RUN,
      help: 'how long to wait for a worker, or for Redis (default 1m)',
    },
  },
  readFlags: readRedis,
  join({ flags, events }) {
    const server = readRedis(flags)
    if (!server) return undefined
    events.record.info.overRedis = true
    return {
      async openExecutor(settings) {
        const { RedisExecutor } = await import('./coordinator/redis-executor')
        const { RemoteExecutor } = await import('../../core/executors/remote/remote-executor')
        const executor = await RedisExecutor.open({ ...settings, ...server })
        return () => new RemoteExecutor(executor, settings)
      },
    }
  },
}

/** `wait` is how long the run waits for a worker, or for a Redis that has gone away. */
function readRedis(flags: Flags): { url: string; wait: number } | undefined {
  const [url, given] = [flags.redis?.at(-1), flags['redis-wait']?.at(-1)]
  if (url === undefined) {
    if (given !== undefined) throw new UsageError('--redis-wait needs --redis URL.')
    return undefined
  }
  if (flags.debug) throw new UsageError('--debug runs tests in this process, so it cannot be used with --redis.')
  const wait = readDuration(given ?? '1m')
  if (!wait) throw new UsageError(`--redis-wait: "${given}" is not a duration above 0. Use ${DURATION_HINT}.`)
  return { url, wait }
}
