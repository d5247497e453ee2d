/** A run's connection to one service: launches or joins its supervisor, and finds another if that one dies. */
import { connect } from 'node:net'
import { realTime, waitAtMost } from '../../../base/globals/real-time'
import { isRunning, type ProcessIdentity, signalProcess } from '../../../base/os/process-table'
import { endTree, whenEnded } from '../../../base/os/process-tree'
import type { Secret, SecretSet } from '../../../base/values/secrets/secret-set'
import { PendingCalls } from '../../../core/executors/remote/pending-work'
import { type IpcChannel, type IpcMessage, openChannel, type ServiceEvent, spawnPeer } from '../ipc-channel'
import type { ServiceSpec } from '../service-spec'
import { latestClaim } from '../state-files'

const MAX_LOSSES_A_MINUTE = 5
const RETRY_DELAY_MS = 50
const CATCH_UP_TIMEOUT_MS = 2000
/** Added to the service's own time limits, after which its supervisor counts as stuck. */
export const SUPERVISOR_TIMEOUT_MS = 15_000

export class ServiceClient {
  #channel: IpcChannel | undefined
  #supervisor: ProcessIdentity | undefined
  #launched = false
  #tree: ProcessIdentity[] = []
  #wasReady = false
  #isClosing = false
  #cancelDeadline = (): void => {}
  readonly #catchUps = new PendingCalls<void>()
  readonly #done: Promise<void>

  /** `emit` gets `gaveUp` at most once, and last. */
  constructor(
    readonly spec: ServiceSpec,
    private readonly secrets: SecretSet | undefined,
    private readonly wantsOutput: boolean,
    private readonly emit: (event: ServiceEvent) => void,
  ) {
    this.#done = this.#stayConnected().catch((error: Error) => emit({ type: 'gaveUp', message: error.message }))
  }

  /** Resolves once an exit that has already begun has been emitted. */
  async catchUp(only?: 'output'): Promise<void> {
    if (!this.#channel?.socket.writable) return
    const answered = this.#catchUps.call((id) => this.#channel?.send({ type: 'catchUp', id, only }))
    await waitAtMost(CATCH_UP_TIMEOUT_MS, answered)
  }

  /** Ends an attached service, and leaves a persistent one running. `rollBack` also ends one that this client started. */
  async close(rollBack: boolean): Promise<void> {
    const { strategy, stopTimeout } = this.spec
    const supervisor = this.#supervisor
    this.#isClosing = true
    this.#cancelDeadline()
    if (strategy === 'attached' || (rollBack && this.#launched)) this.#channel?.send({ type: 'stop' })
    else this.#channel?.socket.end()
    const timeout = strategy === 'attached' || rollBack ? stopTimeout + SUPERVISOR_TIMEOUT_MS : 1000
    const cancel = realTime().after(timeout, () => {
      if (strategy === 'attached') signalProcess(supervisor, 'SIGKILL')
      this.#channel?.socket.destroy()
    })
    await this.#done
    cancel()
  }

  async #stayConnected(): Promise<void> {
    const { name, strategy, stopTimeout } = this.spec
    const { now, sleep } = realTime()
    let losses: number[] = []
    while (!this.#isClosing) {
      const last = await this.#listenToSupervisor()
      if (strategy === 'attached') {
        await endTree(this.#tree, stopTimeout)
        await whenEnded([this.#supervisor], SUPERVISOR_TIMEOUT_MS)
      }
      if (this.#isClosing) return
      if (last?.type === 'gaveUp') throw new Error(last.message)
      if (last?.type === 'conflict') {
        throw new Error(`Service "${name}" is in use by another run, with other options. Wait for that run to end.`)
      }
      if (last === undefined) {
        losses = [...losses.filter((time) => now() - time < 60_000), now()]
        if (losses.length > MAX_LOSSES_A_MINUTE) throw new Error(`Service "${name}" keeps losing its supervisor.`)
      }
      if (last?.type === 'ending' && !(await whenEnded([this.#supervisor], stopTimeout + SUPERVISOR_TIMEOUT_MS))) {
        throw new Error(`Service "${name}" is still shutting down. End it with: staf services stop ${name}`)
      }
      await sleep(RETRY_DELAY_MS)
    }
  }

  /** Talks to one supervisor until the channel closes. Resolves to its final message, if it sent one. */
  async #listenToSupervisor(): Promise<IpcMessage | undefined> {
    let last: IpcMessage | undefined
    const channel = this.#open((message) => {
      this.#cancelDeadline()
      if (message.type === 'catchUp') return this.#catchUps.answer(message.id)
      if (['taken', 'ending', 'conflict', 'gaveUp'].includes(message.type)) {
        last = message
        return void (message.type === 'gaveUp' || channel.socket.destroy())
      }
      if ('tree' in message) this.#tree = message.tree
      if (message.type === 'up') this.#wasReady = true
      // An idle socket must not keep the event loop alive, or the runner could not detect a test that never settles.
      if (message.type === 'up' && !this.#isClosing) channel.socket.unref()
      if (message.type === 'down') channel.socket.ref()
      this.emit(message as ServiceEvent)
    })
    this.#channel = channel
    const share = (secrets: Secret[]): void => channel.send({ type: 'secrets', secrets })
    if (this.secrets) share(this.secrets.all)
    const stopSharing = this.secrets?.onAdded(share)
    const { name, readyTimeout, stopTimeout } = this.spec
    this.#cancelDeadline = realTime().after(readyTimeout + stopTimeout + SUPERVISOR_TIMEOUT_MS, () => {
      const message = `The supervisor of service "${name}" does not answer. End it with: staf services stop ${name}`
      last = { type: 'gaveUp', message }
      channel.socket.destroy()
    })
    await channel.closed
    stopSharing?.()
    this.#cancelDeadline()
    if (!last && !this.#isClosing) this.emit({ type: 'down', reason: 'lost its supervisor', logTail: '' })
    for (const id of this.#catchUps.waiting.keys()) this.#catchUps.answer(id)
    return last
  }

  #open(receive: (message: IpcMessage) => void): IpcChannel {
    const { spec, wantsOutput } = this
    const state = spec.strategy === 'attached' ? undefined : latestClaim(spec).state
    this.#launched = !isRunning(state?.supervisor)
    if (!state || this.#launched) {
      const channel = spawnPeer({ type: 'supervise', plan: spec, wantsOutput, revival: this.#wasReady }, receive)
      this.#supervisor = channel.peer
      return channel
    }
    this.#supervisor = state.supervisor
    const channel = openChannel(connect({ host: '127.0.0.1', port: state.port, noDelay: true }), receive)
    channel.send({ type: 'join', token: state.token, fingerprint: spec.fingerprint, wantsOutput })
    return channel
  }
}
