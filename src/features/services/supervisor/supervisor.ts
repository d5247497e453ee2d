/** The supervisor of one service: runs its restarter, informs the runs that use it, and saves its state. */
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { type AddressInfo, createServer, type Socket } from 'node:net'
import { realTime, waitAtMost } from '../../../base/globals/real-time'
import { identifySelf } from '../../../base/os/process-table'
import { endTree } from '../../../base/os/process-tree'
import { SecretSet } from '../../../base/values/secrets/secret-set'
import { type IpcChannel, type IpcMessage, openChannel, type ServiceEvent, spawnPeer } from '../ipc-channel'
import { ServiceLog } from '../service-log'
import type { ServiceSpec } from '../service-spec'
import type { AttachedState, ServiceState } from '../state-files'
import { claimAfter, isStopRequested, latestClaim, STATE_VERSION, saveAttachedState, saveState } from '../state-files'
import { ServiceRestarter } from './service-restarter'

type SuperviseRequest = Extract<IpcMessage, { type: 'supervise' }>

/** A service whose run was killed gets little time to stop, because the next run may need its port. */
const ORPHAN_STOP_TIMEOUT_MS = 2000
const STOP_POLL_MS = 1000
const JOIN_TIMEOUT_MS = 30_000
const FLUSH_TIMEOUT_MS = 5000
/** A run that falls this many bytes behind misses output, so that the supervisor's memory stays bounded. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024
export const RESTART_PAUSE_MS = 200

export class Supervisor {
  readonly #spec: ServiceSpec
  /** The runs that use the service, and whether each wants its output. */
  readonly #subscribers = new Map<IpcChannel, boolean>()
  /** The last `up` or `down`, which a new subscriber is sent first. */
  #lastStatus: ServiceEvent | undefined
  readonly #secrets: SecretSet
  readonly #log: ServiceLog
  readonly #restarter: ServiceRestarter
  #claim: { generation: number; state: ServiceState } | undefined
  #attached: AttachedState | undefined
  #guardian: IpcChannel | undefined
  /** `revivable`: a signal ended a daemon's supervisor, so its guardian starts another. */
  #ending: 'final' | 'revivable' | undefined

  constructor(
    private readonly launcher: IpcChannel,
    private readonly request: SuperviseRequest,
  ) {
    this.#spec = request.plan
    this.#secrets = SecretSet.of(Object.entries(request.plan.secrets))
    this.#log = new ServiceLog(request.plan)
    this.#secrets.onAdded(() => this.#log.maskAgain(this.#secrets.mask))
    this.#restarter = new ServiceRestarter(request.plan, this.#secrets, this.#log, (event) => this.#onEvent(event))
  }

  /** Resolves when the process may exit. */
  async run(): Promise<void> {
    if (!this.request.guardian) this.#subscribe(this.launcher, this.request.wantsOutput)
    if (this.#spec.strategy === 'attached') this.launcher.closed.then(() => this.#end('final', ORPHAN_STOP_TIMEOUT_MS))
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => this.#onSignal())
    const supervisor = this.#spec.strategy === 'attached' && identifySelf()
    if (supervisor) this.#attached = { phase: 'starting', supervisor, tree: [], restarts: 0, launcherPid: process.ppid }
    this.#save({})
    let failure: string | undefined
    try {
      const refusal = this.#spec.strategy === 'attached' ? undefined : await this.#takeOver()
      if (refusal)
        return await new Promise((resolve) => this.launcher.socket.end(`${JSON.stringify(refusal)}\n`, resolve))
      failure = await this.#restarter.run(this.request.revival, this.#claim?.state.restarts ?? 0)
    } catch (error) {
      const problem = `Service "${this.#spec.name}" could not be supervised: ${(error as Error).message}`
      failure = this.#secrets.mask(problem)
    }
    await this.#finish(failure)
  }

  /** Handles what a run sends after its first message. */
  receive(channel: IpcChannel, message: IpcMessage): void {
    if (message.type === 'secrets') this.#secrets.add(message.secrets)
    if (message.type === 'catchUp') {
      // What the service has printed is read within one turn of the event loop.
      const deaths = message.only ? undefined : this.#restarter.child?.catchUp()
      void Promise.all([deaths, realTime().nextTurn()]).then(() => channel.send(message))
    }
    if (message.type !== 'stop' || !this.#subscribers.has(channel)) return
    if (this.#isUsedByOthers(channel)) channel.socket.end()
    else this.#end('final')
  }

  /** Becomes the one supervisor of a persistent service, or resolves to the reason not to. */
  async #takeOver(): Promise<IpcMessage | undefined> {
    const { revival, guardian } = this.request
    const { strategy, stopTimeout } = this.#spec
    const server = createServer({ noDelay: true }, (socket) => this.#onConnection(socket)).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const previous = latestClaim(this.#spec)
    if (revival && isStopRequested(this.#spec, previous.generation)) return this.#stopped()
    const supervisor = identifySelf()
    if (!supervisor) throw new Error('the list of processes cannot be read')
    const state: ServiceState = {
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
    if (!claimAfter(this.#spec, previous, state)) return { type: 'taken' }
    this.#claim = { generation: previous.generation + 1, state }
    setInterval(() => this.#isStopRequested() && this.#end('final'), STOP_POLL_MS)
    if (revival) this.#log.note('lost its supervisor; a new one takes over')
    if (strategy === 'daemon') void this.#keepGuardian(guardian && this.launcher)
    // A service that lost its supervisor is restarted, because its output and exit can no longer be seen.
    await endTree(state.tree, stopTimeout)
  }

  async #keepGuardian(existing: IpcChannel | undefined): Promise<void> {
    for (this.#guardian = existing; !this.#ending && !this.#isStopRequested(); this.#guardian = undefined) {
      if (!this.#guardian) {
        const channel = spawnPeer({ type: 'guard', plan: this.#spec }, () => {})
        this.#guardian = channel
        this.#save({ guardian: channel.peer })
      }
      await this.#guardian.closed
      await realTime().sleep(RESTART_PAUSE_MS)
    }
  }

  #onConnection(socket: Socket): void {
    socket.setTimeout(JOIN_TIMEOUT_MS, () => socket.destroy())
    const channel = openChannel(socket, (message) => {
      if (this.#subscribers.has(channel)) return this.receive(channel, message)
      if (message.type !== 'join' || message.token !== this.#claim?.state.token) return void socket.destroy()
      socket.setTimeout(0)
      if (!this.#ending && message.fingerprint === this.#spec.fingerprint) {
        return this.#subscribe(channel, message.wantsOutput)
      }
      if (!this.#ending && this.#isUsedByOthers(channel)) return channel.send({ type: 'conflict' })
      if (!this.#ending) this.#end('final')
      channel.send({ type: 'ending' })
    })
  }

  #subscribe(channel: IpcChannel, wantsOutput: boolean): void {
    this.#subscribers.set(channel, wantsOutput)
    channel.closed.then(() => this.#subscribers.delete(channel))
    if (this.#lastStatus) channel.send(this.#lastStatus)
  }

  #isUsedByOthers(channel: IpcChannel): boolean {
    return [...this.#subscribers.keys()].some((other) => other !== channel && !other.socket.destroyed)
  }

  #broadcast(message: IpcMessage): void {
    if (message.type === 'up' || message.type === 'down') this.#lastStatus = message
    const isOutput = message.type === 'stdout' || message.type === 'stderr'
    for (const [channel, wantsOutput] of this.#subscribers) {
      if (!isOutput || (wantsOutput && channel.socket.writableLength < MAX_BACKLOG_BYTES)) channel.send(message)
    }
  }

  #onEvent(event: ServiceEvent): void {
    if (event.type === 'spawn') this.#save({ tree: event.tree })
    if (event.type === 'up') this.#save({ phase: 'running', tree: event.tree })
    if (event.type === 'respawn') this.#save({ restarts: event.restarts })
    if (event.type === 'down') this.#save({ phase: 'restarting', reason: event.reason })
    this.#broadcast(event)
  }

  #onSignal(): void {
    this.#end(this.#spec.strategy === 'daemon' && !this.#isStopRequested() ? 'revivable' : 'final')
  }

  #end(ending: 'final' | 'revivable', maxStopTimeout?: number): void {
    if (!this.#ending) this.#broadcast({ type: 'down', reason: 'was stopped', logTail: this.#log.tail() })
    if (this.#ending !== 'final') this.#ending = ending
    this.#restarter.stop(maxStopTimeout)
  }

  async #finish(failure: string | undefined): Promise<void> {
    if (failure === undefined && this.#ending === 'revivable') return
    this.#ending = 'final'
    this.#save({ phase: failure ? 'failed' : 'stopped', tree: [], reason: failure?.split('\n')[0] })
    if (this.request.guardian) this.launcher.send({ type: 'dismissed' })
    this.#guardian?.send({ type: 'dismissed' })
    this.#broadcast(failure ? { type: 'gaveUp', message: failure } : this.#stopped())
    const flushed = [...this.#subscribers.keys()].map(({ socket }) => new Promise((done) => socket.write('', done)))
    await waitAtMost(FLUSH_TIMEOUT_MS, Promise.all([...flushed, this.#guardian?.closed]))
  }

  #stopped(): IpcMessage {
    return { type: 'gaveUp', message: `Service "${this.#spec.name}" was stopped while it was in use.` }
  }

  #isStopRequested(): boolean {
    return this.#claim !== undefined && isStopRequested(this.#spec, this.#claim.generation)
  }

  #save(change: Partial<ServiceState>): void {
    try {
      if (this.#attached) {
        Object.assign(this.#attached, change)
        saveAttachedState(this.#spec, change.phase === 'stopped' ? undefined : this.#attached)
      }
      if (this.#claim) saveState(this.#spec, this.#claim.generation, Object.assign(this.#claim.state, change))
    } catch {
      // A full disk leaves the state stale, which is better than ending the service.
    }
  }
}
