/** Where coordinators announce their runs, and where workers that stay away say why. */
import type { ChainableCommander, Redis } from 'ioredis'
import type { Overrides } from '../../../config/resolve'
import type { Carried } from '../wire'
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
  /** What `schedule` and `setup` did to `vars`, sealed. */
  varChanges: Carried
  /** For a worker that has no flags of its own. */
  threadCount: number
  workers: number
}

/** `refusal` is missing if the worker will come once it has finished another run. */
export interface Absence {
  worker: string
  refusal?: string
}

type RunState = 'live' | 'ended' | 'missing'

const RUNS = 'staf:runs'
const ENDED = 'ended'

/** How long an announcement outlives its coordinator. */
const LIFETIME = 15_000

const runKey = (id: string): string => `staf:${id}:run`
const absencesKey = (id: string): string => `staf:${id}:absences`

export function stafVersion(): string {
  return module.require('../package.json').version
}

export class Board {
  constructor(private readonly redis: Redis) {}

  /** Called again and again, which also restores what a restart of Redis lost. */
  async announce(run: Announcement, since: number): Promise<void> {
    const isKnown = await this.redis.pexpire(runKey(run.id), LIFETIME)
    const commands = this.redis.multi().zadd(RUNS, since, run.id).pexpire(RUNS, LIFETIME)
    await execute(isKnown ? commands : commands.set(runKey(run.id), JSON.stringify(run), 'PX', LIFETIME, 'NX'))
  }

  /** The mark tells workers that the run is over, and was not just forgotten. */
  async end(id: string): Promise<void> {
    await execute(this.redis.multi().set(runKey(id), ENDED, 'PX', LIFETIME).zrem(RUNS, id).del(absencesKey(id)))
  }

  /** Oldest first. */
  runIds(): Promise<string[]> {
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

  async excuse(id: string, absence: Absence): Promise<void> {
    const key = absencesKey(id)
    await execute(this.redis.multi().sadd(key, JSON.stringify(absence)).pexpire(key, LIFETIME))
  }

  /** Those noted since the last call. */
  async takeAbsences(id: string): Promise<Absence[]> {
    return (await this.redis.spop(absencesKey(id), 10_000)).map((text) => JSON.parse(text))
  }
}

async function execute(commands: ChainableCommander): Promise<void> {
  for (const [error] of (await commands.exec()) ?? []) if (error) throw error
}
