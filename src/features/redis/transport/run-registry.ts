/** Where coordinators announce their runs, and where workers that do not join say why. */
import type { ChainableCommander, Redis } from 'ioredis'
import type { Overrides } from '../../../../config/resolve'
import { TIMINGS } from '../../../core/guard/timings'
import type { Checkout } from './checkout'

/** Each worker reads `vars` and secrets from its own config and environment. */
export interface Announcement {
  id: string
  /** Both sides must run the same staf, so the messages between them need no version of their own. */
  version: string
  checkout: Checkout
  env: string
  overrides: Overrides
  secretNames: readonly string[]
  /** Those that `schedule` or `setup` put into `vars`. */
  neededSecrets: string[]
  /** Set if the run has secrets. */
  publicKey: string | undefined
  /** For a worker that has no flags of its own. */
  threadCount: number
  workers: number
}

/** `reason` is missing if the worker will come once it has finished another run. */
export interface WorkerRefusal {
  worker: string
  reason?: string
}

type RunState = 'live' | 'ended' | 'missing'

const RUNS = 'staf:runs'
const ENDED = 'ended'

const LIFETIME_MS = TIMINGS.announcement

const runKey = (id: string): string => `staf:${id}:run`
const refusalsKey = (id: string): string => `staf:${id}:refusals`

export function stafVersion(): string {
  return module.require('../package.json').version
}

export class RunRegistry {
  constructor(private readonly redis: Redis) {}

  /** Called on every heartbeat, which also restores what a restart of Redis lost. */
  async announce(run: Announcement, since: number): Promise<void> {
    const isKnown = await this.redis.pexpire(runKey(run.id), LIFETIME_MS)
    const commands = this.redis.multi().zadd(RUNS, since, run.id).pexpire(RUNS, LIFETIME_MS)
    await execute(isKnown ? commands : commands.set(runKey(run.id), JSON.stringify(run), 'PX', LIFETIME_MS, 'NX'))
  }

  /** The mark tells workers that the run is over, and was not just forgotten. */
  async end(id: string): Promise<void> {
    // A Redis that is full refuses the mark, and still removes keys.
    const mark = this.redis.set(runKey(id), ENDED, 'PX', LIFETIME_MS).catch(() => this.redis.del(runKey(id)))
    await Promise.all([mark, execute(this.redis.pipeline().zrem(RUNS, id).del(refusalsKey(id)))])
  }

  /** Oldest first. */
  async runIds(): Promise<string[]> {
    // A write that changes nothing. A demoted primary refuses it, while it may answer reads with stale data for ever.
    await this.redis.zrem(RUNS, '')
    return this.redis.zrange(RUNS, '0', '-1')
  }

  async read(id: string): Promise<Announcement | undefined> {
    const text = await this.redis.get(runKey(id))
    if (text === null) await this.redis.zrem(RUNS, id)
    return text === null || text === ENDED ? undefined : JSON.parse(text)
  }

  async stateOf(id: string): Promise<RunState> {
    const start = await this.redis.getrange(runKey(id), 0, ENDED.length)
    return start === ENDED ? 'ended' : start ? 'live' : 'missing'
  }

  async addRefusal(id: string, refusal: WorkerRefusal): Promise<void> {
    const key = refusalsKey(id)
    await execute(this.redis.multi().sadd(key, JSON.stringify(refusal)).pexpire(key, LIFETIME_MS))
  }

  /** Those noted since the last call. */
  async takeRefusals(id: string): Promise<WorkerRefusal[]> {
    return (await this.redis.spop(refusalsKey(id), 10_000)).map((text) => JSON.parse(text))
  }
}

async function execute(commands: ChainableCommander): Promise<void> {
  for (const [error] of (await commands.exec()) ?? []) if (error) throw error
}
