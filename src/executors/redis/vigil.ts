/** The coordinator's wait for a worker: what it says meanwhile, and when it gives up. */
import { formatDuration } from '../../model/duration'
import type { WireListener } from '../wire'
import { BEAT } from './beat'
import type { Absence } from './board'

/** A worker that is already up has joined by then. */
const QUIET_TIME = 3000
const MOST_NAMED = 5

export class Vigil {
  private readonly refusals = new Map<string, string>()
  private waited = 0
  private lastSaid: string | undefined

  constructor(
    private readonly listener: WireListener,
    private readonly url: string,
    private readonly patience: number,
  ) {}

  /** A worker that is busy with another run will come, so the wait starts anew. */
  hear({ worker, refusal }: Absence, hasWorker: boolean): void {
    if (refusal === undefined) {
      this.waited = 0
      if (!hasWorker) this.say('Waiting for a worker that is busy with another run.')
      return
    }
    const text = `The worker ${worker} refuses this run: ${refusal}.`
    if (this.refusals.get(worker) !== text) this.listener.warning(text)
    this.refusals.set(worker, text)
  }

  /** Gives the run's error once no worker has been there for too long. */
  beat(hasWorker: boolean): string | undefined {
    const { url, patience, refusals } = this
    this.waited = hasWorker ? 0 : this.waited + BEAT
    if (hasWorker) this.lastSaid = undefined
    if (this.waited === QUIET_TIME) this.say(`Waiting for a worker on ${url}.`)
    if (this.waited <= patience) return undefined
    const fix = `Start "staf worker --redis URL" in a checkout of this suite, or wait longer with --redis-wait.`
    const reasons = [...refusals.values()].slice(0, MOST_NAMED)
    return [`No worker on ${url} took this run within ${formatDuration(patience)}. ${fix}`, ...reasons].join('\n')
  }

  private say(text: string): void {
    if (text !== this.lastSaid) this.listener.output('stderr', `${text}\n`)
    this.lastSaid = text
  }
}
