/** The BullMQ queues of one run. Their keys start with `staf:RUN:`, and expire unless the run goes on. */
import { randomUUID } from 'node:crypto'
import type { Job, Queue, QueueOptions, Worker, WorkerOptions } from 'bullmq'
import { realTime } from '../../../base/globals/real-time'
import { TIMINGS } from '../../../core/guard/timings'
import type { RedisConnection } from './connection'
import type { CoordinatorMessageJob, WorkerMessageJob } from './messages'

export const COORDINATOR_QUEUE = 'coordinator'
/** Shows which workers are alive. Each keeps one job of this queue locked, and BullMQ finds those that stall. */
export const LEASES = 'leases'
export const workerQueue = (id: string): string => `worker-${id}`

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

  private queue(name: string): Queue {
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

  async add(name: string, data?: CoordinatorMessageJob | WorkerMessageJob): Promise<void> {
    if (this.isClosed) return
    const added = this.queue(name).add(name, data ?? {})
    added.catch(this.recordError)
    await added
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
    const times = { drainDelay: 1, runRetryDelay: 200, stalledInterval: 2000, lockDuration: TIMINGS.lease }
    // Outside the job, where BullMQ would swallow what `take` throws.
    this.worker(name, { concurrency, ...times }, async ({ data }) => void Promise.resolve(data).then(take))
  }

  /** For a worker. Returns the function that renews its lease, or takes a new one if that expired or Redis lost it. */
  holdLease(holder: string): () => Promise<void> {
    const worker = this.worker(LEASES, { lockDuration: TIMINGS.lease, skipStalledCheck: true })
    const token = randomUUID()
    let job: Job | undefined
    return async () => {
      if (await job?.extendLock(token, TIMINGS.lease)) return
      await this.add(LEASES)
      job = await worker.getNextJob(token, { block: false })
      await job?.updateData({ holder })
    }
  }

  /** For the coordinator. Returns the function that lists the workers whose leases have not stalled. */
  watchLeases(): () => Promise<Set<string>> {
    const options = { stalledInterval: TIMINGS.redisHeartbeat / 2, maxStalledCount: Number.MAX_SAFE_INTEGER }
    const checker = this.worker(LEASES, options)
    return async () => {
      // Not on BullMQ's own timer: the check makes a key, which the caller then gives an expiry.
      await checker.getBackend().moveStalledJobsToWait()
      return new Set((await this.queue(LEASES).getActive()).map((job) => job?.data.holder))
    }
  }

  /** Without `process`, the caller fetches its jobs. */
  private worker(name: string, options: Partial<WorkerOptions>, process?: (job: Job) => Promise<void>): Worker {
    const worker = new this.connection.bullmq.Worker(name, process ?? null, { ...this.shared, ...options })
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

  private readonly recordError = (error: unknown): void => this.connection.recordError(error)
}
