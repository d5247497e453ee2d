/** Loads BullMQ and its client, and connects to Redis or says why that cannot be done. */
import type { Redis } from 'ioredis'
import { UsageError } from '../../../base/errors/usage-error'
import { realTime } from '../../../base/globals/real-time'
import { fieldOf } from '../../../base/values/type-checks'
import { TIMINGS } from '../../../core/guard/timings'
import { checkPeerVersion } from '../../../core/load/peer-versions'
import type { RedisAddress } from './address'

export interface RedisConnection {
  /** It reconnects for ever, and holds commands back while it is away. */
  redis: Redis
  bullmq: typeof import('bullmq')
  maskedUrl: string
  lastError: string
  /** Set when Redis answers a command with an error, as it does when it is full. `takeRefusal` clears it. */
  refusal?: string | undefined
}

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

export async function connect({ options, shown }: RedisAddress): Promise<RedisConnection> {
  const [bullmq, { Redis }] = await loadPackages()
  const redis = new Redis({
    ...options,
    maxRetriesPerRequest: null,
    socketTimeout: SOCKET_TIMEOUT_MS,
    retryStrategy: () => 200,
  })
  const connection = { redis, bullmq, maskedUrl: shown, lastError: 'it does not answer' }
  const isUp = await new Promise<boolean>((resolve) => {
    // Long enough for a Redis that was started beside staf to come up.
    realTime().after(TIMINGS.redisConnect, () => resolve(false), 'unref')
    const recordError = (error: Error): void => {
      connection.lastError = describeRedisError(error)
      if (adviceOn(connection.lastError)) resolve(false)
    }
    redis.on('error', recordError)
    redis
      .ping()
      .then(() => checkMode(redis))
      .then(() => resolve(true), recordError)
  })
  if (isUp) return connection
  redis.disconnect()
  const { lastError } = connection
  throw new UsageError(`Cannot use Redis at ${shown}: ${lastError}. ${adviceOn(lastError) ?? GENERAL_ADVICE}`)
}

/** A run's commands use keys of several slots at once, which a cluster refuses. */
async function checkMode(redis: Redis): Promise<void> {
  // A user may be denied INFO, and still be able to run tests.
  const mode = /_mode:(cluster|sentinel)/.exec(await redis.info('server').catch(() => ''))?.[1]
  if (mode) throw new Error(`it runs in ${mode} mode`)
}

export function recordRedisError(connection: RedisConnection, error: unknown): void {
  connection.lastError = describeRedisError(error)
  if (fieldOf(error, 'name') === 'ReplyError') connection.refusal = connection.lastError
}

/** The last refusal since the call before. */
export function takeRefusal(connection: RedisConnection): string | undefined {
  const { refusal } = connection
  connection.refusal = undefined
  return refusal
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

async function loadPackages(): Promise<[typeof import('bullmq'), typeof import('ioredis')]> {
  for (const name of ['bullmq', 'ioredis'] as const) checkPeerVersion(name, '--redis')
  try {
    return [await import('bullmq'), await import('ioredis')]
  } catch (error) {
    if (!/^Cannot find (module|package) '(bullmq|ioredis)'/.test(String(fieldOf(error, 'message')))) throw error
    throw new UsageError('--redis needs the packages bullmq and ioredis. Run: npm install -D bullmq ioredis')
  }
}
