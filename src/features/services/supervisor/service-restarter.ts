/** Keeps one service alive: spawns it, respawns it with backoff, and gives up on a crash loop. */
import { realTime } from '../../../base/globals/real-time'
import { formatDuration } from '../../../base/values/duration'
import { plural } from '../../../base/values/plain-text'
import type { SecretSet } from '../../../base/values/secrets/secret-set'
import type { ServiceEvent } from '../ipc-channel'
import { describeReadinessCheck, isAddress, probe } from '../readiness'
import type { ServiceLog } from '../service-log'
import type { RestartPolicy, ServiceSpec } from '../service-spec'
import { ServiceProcess } from './service-process'

const ADDRESS_IN_USE_TIMEOUT_MS = 1000

export class ServiceRestarter {
  /** Shortens the time between SIGTERM and SIGKILL. */
  #maxStopTimeout = Infinity
  #stopping = false
  child: ServiceProcess | undefined
  #interrupt = (): void => {}

  constructor(
    private readonly spec: ServiceSpec,
    private readonly secrets: SecretSet,
    private readonly log: ServiceLog,
    private readonly emit: (event: ServiceEvent) => void,
  ) {}

  /**
   * Resolves when the service has ended for good: to the message that says why, or to undefined after `stop`.
   * A first start that fails is not repeated, unless the service is known to have been ready before.
   */
  async run(wasReady: boolean, restarts: number): Promise<string | undefined> {
    const { sign: check, restart } = this.spec
    if (isAddress(check) && (await probe(check, ADDRESS_IN_USE_TIMEOUT_MS)) === undefined) {
      // Tests would otherwise pass against some other process.
      const found = describeReadinessCheck(check)
      return this.#giveUpMessage(
        `was not started: there is already ${found}. End that process first, or set reuse: true`,
      )
    }
    let exitTimes: number[] = []
    while (!this.#stopping) {
      const child = new ServiceProcess(this.spec, this.secrets, (event) => this.#record(event))
      this.child = child
      let reason = await this.#unlessStopped(child.waitUntilReady())
      if (reason === undefined) {
        wasReady = true
        reason = await this.#unlessStopped(child.ended)
      }
      reason &&= this.secrets.mask(reason)
      if (reason !== undefined) this.#record({ type: 'down', reason, logTail: this.log.tail() })
      await child.end(Math.min(this.spec.stopTimeout, this.#maxStopTimeout))
      if (reason === undefined || this.#stopping) break
      const now = realTime().now()
      exitTimes = [...exitTimes.filter((time) => now - time < restart.window), now]
      if (!wasReady || restart.limit === 0) return this.#giveUpMessage(reason)
      if (exitTimes.length > restart.limit) return this.#giveUpMessage(describeCrashLoop(restart, reason))
      const delay = Math.min(restart.delay * restart.backoff ** (exitTimes.length - 1) || 0, restart.maxDelay)
      this.#record({ type: 'respawn', reason, restarts: ++restarts, delay })
      await this.#unlessStopped(realTime().sleep(delay))
    }
    this.log.note('stopped')
  }

  stop(maxStopTimeout = Infinity): void {
    this.#maxStopTimeout = Math.min(this.#maxStopTimeout, maxStopTimeout)
    this.#stopping = true
    this.#interrupt()
  }

  #unlessStopped<T>(work: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      this.#interrupt = () => resolve(undefined)
      if (this.#stopping) this.#interrupt()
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

  #giveUpMessage(problem: string): string {
    const summary = this.secrets.mask(`Service "${this.spec.name}" ${problem}.`)
    const tail = this.log.tail()
    this.log.note(`gave up: ${summary}`)
    return tail === '' ? summary : `${summary}\nIts last output:\n${tail.replace(/^/gm, '  ')}`
  }
}

function describeCrashLoop({ limit, window }: RestartPolicy, reason: string): string {
  const span = window === Number.MAX_SAFE_INTEGER ? '' : ` within ${formatDuration(window)}`
  return `is in a crash loop: after ${plural(limit, 'restart')}${span} it ${reason}`
}
