/** Loads BullMQ and its client, and connects to Redis or says why that cannot be done. */
import type { Redis } from 'ioredis'
import { realTime } from '../../model/real-time'
import { UsageError } from '../../model/usage-error'
import { fieldOf } from '../../model/values'
import type { RedisAddress } from './address'

export interface Connection {
  /** It reconnects for ever, and holds commands back while it is away. */
  redis: Redis
  bullmq: typeof import('bullmq')
  /** The URL, masked. */
  shown: string
  /** The last thing that went wrong. */
  trouble: string
}

/** Long enough for a Redis that was started beside staf to come up. */
const FIRST_CONTACT = 5000

/** A connection that gives no answer for this long is replaced, since a broken network closes nothing. */
const SILENCE = 30_000

const ADVICE: [RegExp, string][] = [
  [/WRONGPASS|NOAUTH|NOPERM|AUTH/, 'Check the user and password in the URL.'],
  [/certificate/i, 'If its certificate comes from your own authority, name that in NODE_EXTRA_CA_CERTS.'],
  [/DB index/, "Check the database's number in the URL."],
]

const GENERAL_ADVICE = 'Check that it is running, and that the URL starts with rediss:// if, and only if, it uses TLS.'

export async function connect({ options, shown }: RedisAddress): Promise<Connection> {
  const [bullmq, { Redis }] = await loadPackages()
  const redis = new Redis({ ...options, maxRetriesPerRequest: null, socketTimeout: SILENCE, retryStrategy: () => 200 })
  const connection = { redis, bullmq, shown, trouble: 'it does not answer' }
  const isUp = await new Promise<boolean>((resolve) => {
    realTime().after(FIRST_CONTACT, () => resolve(false), 'in the background')
    const note = (error: Error): void => {
      connection.trouble = troubleOf(error)
      if (adviceOn(connection.trouble)) resolve(false)
    }
    redis.on('error', note)
    redis.ping().then(() => resolve(true), note)
  })
  if (isUp) return connection
  redis.disconnect()
  const { trouble } = connection
  throw new UsageError(`Cannot use Redis at ${shown}: ${trouble}. ${adviceOn(trouble) ?? GENERAL_ADVICE}`)
}

/** Only the message: the client's errors carry their command, which may hold the password. */
export function troubleOf(error: unknown): string {
  const text = String(fieldOf(error, 'message') || fieldOf(error, 'code') || error)
  return text.replace(/(, with args beginning with|\n).*/s, '').replace(/\.$/, '')
}

function adviceOn(trouble: string): string | undefined {
  return ADVICE.find(([sign]) => sign.test(trouble))?.[1]
}

async function loadPackages(): Promise<[typeof import('bullmq'), typeof import('ioredis')]> {
  try {
    return [await import('bullmq'), await import('ioredis')]
  } catch (error) {
    if (!/^Cannot find (module|package) '(bullmq|ioredis)'/.test(String(fieldOf(error, 'message')))) throw error
    throw new UsageError('--redis needs the packages bullmq and ioredis. Run: npm install -D bullmq ioredis')
  }
}
