/** The BullMQ queues of one run. Their keys start with `staf:RUN:`, and expire unless the run goes on. */
import type { Queue, QueueOptions, Worker, WorkerOptions } from 'bullmq'
import { realTime } from '../../../base/globals/real-time'
import { TIMINGS } from '../../../core/guard/timings'
import { type RedisConnection, recordRedisError } from './connection'

/** BullMQ gives its keys no expiry. Losing them costs a live run nothing, so this can be short. */
const KEY_LIFETIME_MS = 600_000

/** Not the locks or `stalled-check`, whose own short expiry is how BullMQ finds a stall. */
const QUEUE_KEYS = ['wait', 'active', 'id', 'meta', 'events', 'marker', 'stalled', 'failed']

/** ARGV: the queue's prefix and the lifetime, of which 0 removes. */
const EXPIRE_QUEUE = `
for _, list in ipairs({ KEYS[1], KEYS[2] }) do
  for _, id in ipairs(redis.call('LRANGE', list, 0, -1)) do redis.call('PEXPIRE', ARGV[1] .. id, ARGV[2]) end
end
for _, key in ipairs(KEYS) do redis.call('PEXPIRE', key, ARGV[2]) end`

/** The jobs added in this time get their expiry together. */
const EXPIRY_DELAY_MS = 100

export class RunQueues {
  private readonly queues = new Map<string, Queue>()
  private readonly workers: Worker[] = []
  private readonly shared: Pick<QueueOptions, 'connection' | 'prefix' | 'skipVersionCheck'>
  private readonly withoutExpiry = new Set<string>()
  private isClosed = false

  constructor(
    private readonly connection: RedisConnection,
    run: string,
  ) {
    // The check prints advice on eviction for every queue, and this run survives eviction.
    this.shared = { connection: connection.redis, prefix: `staf:${run}`, skipVersionCheck: true }
  }

  queue(name: string): Queue {
    const known = this.queues.get(name)
    if (known) return known
    const queue = new this.connection.bullmq.Queue(name, {
      ...this.shared,
      streams: { events: { maxLen: 10 } },
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
    })
    this.queues.set(name, queue.on('error', this.recordError))
    return queue
  }

  async add(name: string, data: unknown): Promise<void> {
    if (this.isClosed) return
    await this.queue(name).add(name, data).catch(this.recordAndThrow)
    if (this.withoutExpiry.size === 0) {
      const expireAll = (): void => {
        if (!this.isClosed) this.keep([...this.withoutExpiry]).catch(this.recordError)
        this.withoutExpiry.clear()
      }
      realTime().after(EXPIRY_DELAY_MS, expireAll, 'unref')
    }
    this.withoutExpiry.add(name)
  }

  /** Gives the data of each job to `take`, in no certain order. */
  consume<Data>(name: string, concurrency: number, take: (data: Data) => void): void {
    const options = {
      concurrency,
      drainDelay: 1,
      runRetryDelay: 200,
      stalledInterval: 2000,
      lockDuration: TIMINGS.lease,
    }
    // Outside the job, where BullMQ would swallow what `take` throws.
    this.worker(name, async ({ data }) => void Promise.resolve(data as Data).then(take), options)
  }

  /** Without `process`, its jobs are taken by hand. */
  worker(
    name: string,
    process: ((job: { data: unknown }) => Promise<void>) | null,
    options: Partial<WorkerOptions>,
  ): Worker {
    const worker = new this.connection.bullmq.Worker(name, process, { ...this.shared, ...options })
    this.workers.push(worker.on('error', this.recordError))
    return worker
  }

  async keep(names: string[]): Promise<void> {
    await Promise.all(names.map((name) => this.expire(name, KEY_LIFETIME_MS)))
  }

  async remove(names: string[]): Promise<void> {
    await Promise.all(names.map((name) => this.expire(name, 0)))
  }

  /** Leaves the keys, and the connection that the queues share. */
  async close(): Promise<void> {
    this.isClosed = true
    const queues = [...this.queues.values()]
    await Promise.all([...this.workers.map((worker) => worker.close(true)), ...queues.map((queue) => queue.close())])
  }

  private expire(name: string, lifetime: number): Promise<unknown> {
    const prefix = `${this.shared.prefix}:${name}:`
    const keys = QUEUE_KEYS.map((key) => prefix + key)
    return this.connection.redis.eval(EXPIRE_QUEUE, keys.length, ...keys, prefix, lifetime)
  }

  private readonly recordError = (error: unknown): void => {
    recordRedisError(this.connection, error)
  }

  private readonly recordAndThrow = (error: unknown): never => {
    this.recordError(error)
    throw error
  }
}
