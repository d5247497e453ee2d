/** The supervisor of one service: runs its keeper, tells the runs that use it, and records a lasting service's state. */
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { createMask } from '../model/mask'
import { realTime } from '../model/real-time'
import { Audience } from './audience'
import { Keeper } from './keeper'
import { type Link, launch, type Message, openLink, type ServiceEvent } from './link'
import type { Plan } from './plan'
import { identify } from './process-table'
import { endTree } from './process-tree'
import { ServiceLog } from './service-log'
import { claimAfter, isStopRequested, latestClaim, STATE_VERSION, type State, saveState } from './state-files'

type Order = Extract<Message, { type: 'supervise' }>

/** Nobody waits for a service whose run was killed, and the next run may need its port. */
const ORPHAN_GRACE = 2000
const STOP_POLL = 1000
const JOIN_PATIENCE = 30_000
const FLUSH_PATIENCE = 5000
export const REVIVAL_PAUSE = 200

export class Supervisor {
  readonly #plan: Plan
  readonly #audience = new Audience()
  readonly #log: ServiceLog
  readonly #keeper: Keeper
  #claim: { generation: number; state: State } | undefined
  #guardian: Link | undefined
  /** `revivable`: a signal ended a daemon's supervisor, which is a death like any other. */
  #ending: 'final' | 'revivable' | undefined

  constructor(
    private readonly launcher: Link,
    private readonly order: Order,
  ) {
    this.#plan = order.plan
    this.#log = new ServiceLog(order.plan)
    this.#keeper = new Keeper(order.plan, this.#log, (event) => this.#observe(event))
  }

  /** Resolves when the process may exit. */
  async run(): Promise<void> {
    if (!this.order.guardian) this.#audience.add(this.launcher, this.order.wantsOutput)
    if (this.#plan.strategy === 'attached') this.launcher.closed.then(() => this.#end('final', ORPHAN_GRACE))
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => this.#onSignal())
    let failure: string | undefined
    try {
      const refusal = this.#plan.strategy === 'attached' ? undefined : await this.#takeOver()
      if (refusal)
        return await new Promise((resolve) => this.launcher.socket.end(`${JSON.stringify(refusal)}\n`, resolve))
      failure = await this.#keeper.run(this.order.revival, this.#claim?.state.restarts ?? 0)
    } catch (error) {
      const problem = `Service "${this.#plan.name}" could not be supervised: ${(error as Error).message}`
      failure = createMask(this.#plan.secrets)(problem)
    }
    await this.#finish(failure)
  }

  /** Handles what a run says after its first message. */
  receive(link: Link, message: Message): void {
    if (message.type === 'catchUp') void this.#keeper.catchUp().then(() => link.send(message))
    if (message.type !== 'stop' || !this.#audience.has(link)) return
    if (this.#audience.hasOtherThan(link)) link.socket.end()
    else this.#end('final')
  }

  /** Becomes the one supervisor of a lasting service, or resolves to the reason not to. */
  async #takeOver(): Promise<Message | undefined> {
    const { revival, guardian } = this.order
    const { strategy, stopTimeout } = this.#plan
    const server = createServer({ noDelay: true }, (socket) => this.#admit(socket)).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const previous = latestClaim(this.#plan)
    if (revival && isStopRequested(this.#plan, previous.generation)) return this.#stopped()
    const supervisor = identify(process.pid)
    if (!supervisor) throw new Error('the list of processes cannot be read')
    const state: State = {
      version: STATE_VERSION,
      strategy,
      phase: revival ? 'restarting' : 'starting',
      supervisor,
      guardian,
      tree: previous.state?.tree ?? [],
      port: (server.address() as AddressInfo).port,
      token: randomBytes(16).toString('hex'),
      stopTimeout,
      restarts: revival ? (previous.state?.restarts ?? 0) + 1 : 0,
      reason: revival ? 'lost its supervisor' : undefined,
    }
    if (!claimAfter(this.#plan, previous, state)) return { type: 'taken' }
    this.#claim = { generation: previous.generation + 1, state }
    setInterval(() => this.#isStopRequested() && this.#end('final'), STOP_POLL)
    if (revival) this.#log.note('lost its supervisor; a new one takes over')
    if (strategy === 'daemon') void this.#keepGuardian(guardian && this.launcher)
    // An orphan's output goes nowhere and its exit cannot be seen, so it is replaced.
    await endTree(state.tree, stopTimeout)
  }

  async #keepGuardian(existing: Link | undefined): Promise<void> {
    for (this.#guardian = existing; !this.#ending && !this.#isStopRequested(); this.#guardian = undefined) {
      if (!this.#guardian) {
        const link = launch({ type: 'guard', plan: this.#plan }, () => {})
        this.#guardian = link
        this.#save({ guardian: identify(link.pid ?? 0) })
      }
      await this.#guardian.closed
      await realTime().sleep(REVIVAL_PAUSE)
    }
  }

  #admit(socket: Socket): void {
    socket.setTimeout(JOIN_PATIENCE, () => socket.destroy())
    const link = openLink(socket, (message) => {
      if (this.#audience.has(link)) return this.receive(link, message)
      if (message.type !== 'join' || message.token !== this.#claim?.state.token) return void socket.destroy()
      socket.setTimeout(0)
      if (!this.#ending && message.fingerprint === this.#plan.fingerprint) {
        return this.#audience.add(link, message.wantsOutput)
      }
      if (!this.#ending && this.#audience.hasOtherThan(link)) return link.send({ type: 'conflict' })
      if (!this.#ending) this.#end('final')
      link.send({ type: 'ending' })
    })
  }

  #observe(event: ServiceEvent): void {
    if (event.type === 'spawn') this.#save({ tree: event.tree })
    if (event.type === 'up') this.#save({ phase: 'running', tree: event.tree })
    if (event.type === 'respawn') this.#save({ restarts: event.restarts })
    if (event.type === 'down') this.#save({ phase: 'restarting', reason: event.reason })
    this.#audience.tell(event)
  }

  #onSignal(): void {
    this.#end(this.#plan.strategy === 'daemon' && !this.#isStopRequested() ? 'revivable' : 'final')
  }

  #end(ending: 'final' | 'revivable', longestGrace?: number): void {
    if (!this.#ending) this.#audience.tell({ type: 'down', reason: 'was stopped', logTail: this.#log.tail() })
    if (this.#ending !== 'final') this.#ending = ending
    this.#keeper.stop(longestGrace)
  }

  async #finish(failure: string | undefined): Promise<void> {
    if (failure === undefined && this.#ending === 'revivable') return
    this.#ending = 'final'
    this.#save({ phase: failure ? 'failed' : 'stopped', tree: [], reason: failure?.split('\n')[0] })
    if (this.order.guardian) this.launcher.send({ type: 'dismissed' })
    this.#guardian?.send({ type: 'dismissed' })
    this.#audience.tell(failure ? { type: 'gaveUp', message: failure } : this.#stopped())
    await Promise.race([
      Promise.all([this.#audience.flush(), this.#guardian?.closed]),
      realTime().sleep(FLUSH_PATIENCE),
    ])
  }

  #stopped(): Message {
    return { type: 'gaveUp', message: `Service "${this.#plan.name}" was stopped while it was in use.` }
  }

  #isStopRequested(): boolean {
    return this.#claim !== undefined && isStopRequested(this.#plan, this.#claim.generation)
  }

  #save(change: Partial<State>): void {
    if (!this.#claim) return
    try {
      saveState(this.#plan, this.#claim.generation, Object.assign(this.#claim.state, change))
    } catch {
      // A full disk leaves the state stale, which is better than ending the service.
    }
  }
}
