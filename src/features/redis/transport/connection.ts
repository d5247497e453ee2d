/** The connection to Redis: opening it, its errors, and the heartbeat on which both sides notice that it is gone. */
import type { Redis } from 'ioredis'
import { UsageError } from '../../../base/errors/usage-error'
import { realTime, waitAtMost } from '../../../base/globals/real-time'
import { fieldOf } from '../../../base/values/type-checks'
import { TIMINGS } from '../../../core/guard/timings'
import { checkPeerVersion, findManifest } from '../../../core/load/packages'
import type { RedisAddress } from './address'
import { RunRegistry } from './run-registry'

/** Time is counted in heartbeats, so a process that was itself blocked does not consider the other side dead. */
export const HEARTBEAT_MS = TIMINGS.redisHeartbeat
const NO_ANSWER = 'it does not answer'

/** A connection that gives no answer for this long is replaced, since a broken network closes nothing. */
const SOCKET_TIMEOUT_MS = 30_000

const ADVICE: [RegExp, string][] = [
  [/WRONGPASS|NOAUTH|NOPERM|AUTH/, 'Check the user and password in the URL.'],
  [/certificate/i, 'If its certificate comes from your own authority, name that in NODE_EXTRA_CA_CERTS.'],
  [/cluster|sentinel/i, 'staf needs one plain Redis server: start one without cluster-enabled, and give its URL.'],
  [/^OOM/, 'Raise its maxmemory, or free some of its memory.'],
  [/READONLY/, 'Give the URL of the primary, not of a replica.'],
  [/DB index/, "Check the database's number in the URL."],
]

const GENERAL_ADVICE = 'Check that it is running, and that the URL starts with rediss:// if, and only if, it uses TLS.'

export class RedisConnection {
  readonly registry: RunRegistry
  lastError = NO_ANSWER
  /** Set when Redis answers a command with an error, as it does when it is full. */
  private refusal: string | undefined

  /** `redis` reconnects for ever, and queues commands meanwhile. */
  constructor(
    readonly redis: Redis,
    readonly bullmq: typeof import('bullmq'),
    readonly maskedUrl: string,
  ) {
    this.registry = new RunRegistry(redis)
  }

  recordError(error: unknown): void {
    this.lastError = describeRedisError(error)
    if (fieldOf(error, 'name') === 'ReplyError') this.refusal = this.lastError
  }

  /** The last refusal since the call before. */
  takeRefusal(): string | undefined {
    const { refusal } = this
    this.refusal = undefined
    return refusal
  }

  /**
   * Calls `work` now and on every heartbeat, but never twice at once. On each, `onTick` gets the milliseconds for which
   * `work` has hung or failed, which is usually 0. Returns a function that stops the heartbeat.
   */
  startHeartbeat(work: () => Promise<void>, onTick: (outage: number) => void): () => void {
    let isWorking = false
    let missedHeartbeats = 0
    let cancel: () => void
    const attempt = async (): Promise<void> => {
      isWorking = true
      try {
        await work()
        missedHeartbeats = 0
        this.lastError = NO_ANSWER
      } catch (error) {
        this.recordError(error)
      }
      isWorking = false
    }
    const tick = (): void => {
      cancel = realTime().after(HEARTBEAT_MS, tick)
      const outage = missedHeartbeats++ * HEARTBEAT_MS
      if (!isWorking) void attempt()
      onTick(outage)
    }
    tick()
    return () => cancel()
  }
}

/** For cleanup, which must not hang while Redis is away. What it leaves undone expires. */
export function bestEffort(work: Promise<unknown>): Promise<unknown> {
  return waitAtMost(2000, work, 'unref').catch(() => {})
}

export async function connect({ options, shown }: RedisAddress): Promise<RedisConnection> {
  for (const name of ['bullmq', 'ioredis'] as const) {
    if (!findManifest(name, __filename))
      throw new UsageError('--redis needs the packages bullmq and ioredis. Run: npm install -D bullmq ioredis')
    checkPeerVersion(name, '--redis')
  }
  const [bullmq, { Redis }] = [await import('bullmq'), await import('ioredis')]
  const reconnecting = { maxRetriesPerRequest: null, socketTimeout: SOCKET_TIMEOUT_MS, retryStrategy: () => 200 }
  // After a failover, an open connection stays with the old primary, which is now a replica.
  const reconnectOnError = ({ message }: Error): boolean => message.includes('READONLY')
  const redis = new Redis({ ...options, ...reconnecting, reconnectOnError })
  const connection = new RedisConnection(redis, bullmq, shown)
  const isUp = await new Promise<boolean>((resolve) => {
    // Long enough for a Redis that was started beside staf to come up.
    realTime().after(TIMINGS.redisConnect, () => resolve(false), 'unref')
    const recordError = (error: Error): void => {
      connection.lastError = describeRedisError(error)
      if (adviceOn(connection.lastError)) resolve(false)
    }
    redis.on('error', recordError)
    checkMode(redis).then(() => resolve(true), recordError)
  })
  if (isUp) return connection
  redis.disconnect()
  const { lastError } = connection
  throw new UsageError(`Cannot use Redis at ${shown}: ${lastError}. ${adviceOn(lastError) ?? GENERAL_ADVICE}`)
}

/** A run's commands use keys of several slots at once, which a cluster refuses. */
async function checkMode(redis: Redis): Promise<void> {
  await redis.ping()
  // A user may be denied INFO, and still be able to run tests.
  const mode = /_mode:(cluster|sentinel)/.exec(await redis.info('server').catch(() => ''))?.[1]
  if (mode) throw new Error(`it runs in ${mode} mode`)
}

/** Only the message: the client's errors carry their command, which may hold the password. */
function describeRedisError(thrown: unknown): string {
  // A transaction that was discarded holds the reasons.
  const error = fieldOf(fieldOf(thrown, 'previousErrors'), '0') ?? thrown
  const text = String(fieldOf(error, 'message') || fieldOf(error, 'code') || error)
  return text.replace(/(, with args beginning with|\.? script: |\n).*/s, '').replace(/\.$/, '')
}

export function adviceOn(lastError: string): string | undefined {
  return ADVICE.find(([sign]) => sign.test(lastError))?.[1]
}
