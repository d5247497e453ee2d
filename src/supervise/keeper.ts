/** Keeps one service alive: spawns it, respawns it with backoff, and gives up on a crash loop. */
import { formatDuration } from '../model/duration'
import { createMask } from '../model/mask'
import { realTime } from '../model/real-time'
import type { ServiceEvent } from './link'
import type { Plan, RestartPolicy } from './plan'
import { describeSign, isAddress, probe } from './readiness'
import type { ServiceLog } from './service-log'
import { ServiceProcess } from './service-process'

const OCCUPANT_PATIENCE = 1000

export class Keeper {
  /** The time between SIGTERM and SIGKILL. */
  #grace: number
  #stopping = false
  #life: ServiceProcess | undefined
  #wake = (): void => {}
  readonly #mask: (text: string) => string

  constructor(
    private readonly plan: Plan,
    private readonly log: ServiceLog,
    private readonly emit: (event: ServiceEvent) => void,
  ) {
    this.#grace = plan.stopTimeout
    this.#mask = createMask(plan.secrets)
  }

  /**
   * Resolves when the service has ended for good: to the message that says why, or to undefined after `stop`.
   * A first start that fails is not repeated, unless the service is known to have worked.
   */
  async run(hasWorked: boolean, restarts: number): Promise<string | undefined> {
    const { sign, restart } = this.plan
    if (isAddress(sign) && (await probe(sign, OCCUPANT_PATIENCE)) === undefined) {
      // Tests would otherwise pass against some other process.
      return this.#explain(`was not started: there is already ${describeSign(sign)}. End that process first`)
    }
    let deaths: number[] = []
    while (!this.#stopping) {
      const life = new ServiceProcess(this.plan, (event) => this.#record(event))
      this.#life = life
      let reason = await this.#unlessStopped(life.becomeReady())
      if (reason === undefined) {
        hasWorked = true
        reason = await this.#unlessStopped(life.ended)
      }
      reason &&= this.#mask(reason)
      if (reason !== undefined) this.#record({ type: 'down', reason, logTail: this.log.tail() })
      await life.end(this.#grace)
      if (reason === undefined || this.#stopping) break
      const now = realTime().now()
      deaths = [...deaths.filter((time) => now - time < restart.window), now]
      if (!hasWorked || restart.limit === 0) return this.#explain(reason)
      if (deaths.length > restart.limit) return this.#explain(describeCrashLoop(restart, reason))
      const delay = Math.min(restart.delay * restart.backoff ** (deaths.length - 1) || 0, restart.maxDelay)
      this.#record({ type: 'respawn', reason, restarts: ++restarts, delay })
      await this.#unlessStopped(realTime().sleep(delay))
    }
    this.log.note('stopped')
  }

  async catchUp(): Promise<void> {
    await this.#life?.catchUp()
  }

  stop(longestGrace = Infinity): void {
    this.#grace = Math.min(this.#grace, longestGrace)
    this.#stopping = true
    this.#wake()
  }

  #unlessStopped<T>(work: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      this.#wake = () => resolve(undefined)
      if (this.#stopping) this.#wake()
      work.then(resolve, reject)
    })
  }

  #record(event: ServiceEvent): void {
    if (event.type === 'stdout' || event.type === 'stderr') this.log.output(event.text)
    if (event.type === 'spawn') this.log.note(`spawned as process ${event.pid}`)
    if (event.type === 'up') this.log.note('ready')
    if (event.type === 'down') this.log.note(event.reason)
    if (event.type === 'respawn') this.log.note(`restart ${event.restarts} in ${formatDuration(event.delay)}`)
    this.emit(event)
  }

  #explain(problem: string): string {
    const summary = this.#mask(`Service "${this.plan.name}" ${problem}.`)
    const tail = this.log.tail()
    this.log.note(`gave up: ${summary}`)
    return tail === '' ? summary : `${summary}\nIts last output:\n${tail.replace(/^/gm, '  ')}`
  }
}

function describeCrashLoop({ limit, window }: RestartPolicy, reason: string): string {
  const span = window === Number.MAX_SAFE_INTEGER ? '' : ` within ${formatDuration(window)}`
  return `is in a crash loop: after ${limit} ${limit === 1 ? 'restart' : 'restarts'}${span} it ${reason}`
}
