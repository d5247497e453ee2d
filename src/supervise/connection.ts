/** A run's hold on one service: launches or joins its supervisor, and finds another if that one dies. */
import { connect } from 'node:net'
import { realTime } from '../model/real-time'
import { type Link, launch, type Message, openLink, type ServiceEvent } from './link'
import type { Plan } from './plan'
import { type Identity, identify, isRunning, signalProcess } from './process-table'
import { endTree, whenEnded } from './process-tree'
import { latestClaim } from './state-files'

const MOST_LOSSES_A_MINUTE = 5
const RETRY_PAUSE = 50
const CATCH_UP_PATIENCE = 2000
/** Added to the service's own time limits, after which its supervisor counts as stuck. */
export const SUPERVISOR_PATIENCE = 15_000

export class Connection {
  #link: Link | undefined
  #supervisor: Identity | undefined
  #launched = false
  #tree: Identity[] = []
  #hasWorked = false
  #leaving = false
  #cancelDeadline = (): void => {}
  #questions = 0
  readonly #answers = new Map<number, () => void>()
  readonly #done: Promise<void>

  /** `emit` gets `gaveUp` at most once, and last. */
  constructor(
    readonly plan: Plan,
    private readonly wantsOutput: boolean,
    private readonly emit: (event: ServiceEvent) => void,
  ) {
    this.#done = this.#hold().catch((error: Error) => emit({ type: 'gaveUp', message: error.message }))
  }

  /** Resolves once a death that has already begun has been emitted. */
  catchUp(): Promise<void> {
    if (!this.#link?.socket.writable) return Promise.resolve()
    const id = ++this.#questions
    this.#link.send({ type: 'catchUp', id })
    return new Promise((resolve) => {
      const answer = (): void => {
        cancel()
        this.#answers.delete(id)
        resolve()
      }
      const cancel = realTime().after(CATCH_UP_PATIENCE, answer)
      this.#answers.set(id, answer)
    })
  }

  /** Ends an attached service, and lets go of a lasting one. `undo` also ends one that this connection started. */
  async close(undo: boolean): Promise<void> {
    const { strategy, stopTimeout } = this.plan
    const supervisor = this.#supervisor
    this.#leaving = true
    this.#cancelDeadline()
    if (strategy === 'attached' || (undo && this.#launched)) this.#link?.send({ type: 'stop' })
    else this.#link?.socket.end()
    const cancel = realTime().after(strategy === 'attached' || undo ? stopTimeout + SUPERVISOR_PATIENCE : 1000, () => {
      if (strategy === 'attached') signalProcess(supervisor, 'SIGKILL')
      this.#link?.socket.destroy()
    })
    await this.#done
    cancel()
  }

  async #hold(): Promise<void> {
    const { name, strategy, stopTimeout } = this.plan
    const { now, sleep } = realTime()
    let losses: number[] = []
    while (!this.#leaving) {
      const last = await this.#converse()
      if (strategy === 'attached') {
        await endTree(this.#tree, stopTimeout)
        await whenEnded([this.#supervisor], SUPERVISOR_PATIENCE)
      }
      if (this.#leaving) return
      if (last?.type === 'gaveUp') throw new Error(last.message)
      if (last?.type === 'conflict') {
        throw new Error(`Service "${name}" is in use by another run, with other options. Wait for that run to end.`)
      }
      if (last === undefined) {
        losses = [...losses.filter((time) => now() - time < 60_000), now()]
        if (losses.length > MOST_LOSSES_A_MINUTE) throw new Error(`Service "${name}" keeps losing its supervisor.`)
      }
      if (last?.type === 'ending' && !(await whenEnded([this.#supervisor], stopTimeout + SUPERVISOR_PATIENCE))) {
        throw new Error(`Service "${name}" is still shutting down. End it with: staf services stop ${name}`)
      }
      await sleep(RETRY_PAUSE)
    }
  }

  /** Talks to one supervisor until the link closes. Resolves to its last words, if it had any. */
  async #converse(): Promise<Message | undefined> {
    let last: Message | undefined
    const link = this.#open((message) => {
      this.#cancelDeadline()
      switch (message.type) {
        case 'catchUp':
          return this.#answers.get(message.id)?.()
        case 'taken':
        case 'ending':
        case 'conflict':
          last = message
          return void link.socket.destroy()
        case 'gaveUp':
          last = message
          return
        case 'spawn':
          this.#tree = message.tree
          break
        case 'up':
          this.#tree = message.tree
          this.#hasWorked = true
          // An idle link must not hide from the runner that a test can never settle.
          if (!this.#leaving) link.socket.unref()
          break
        case 'down':
          link.socket.ref()
      }
      this.emit(message as ServiceEvent)
    })
    this.#link = link
    const { name, readyTimeout, stopTimeout } = this.plan
    this.#cancelDeadline = realTime().after(readyTimeout + stopTimeout + SUPERVISOR_PATIENCE, () => {
      const message = `The supervisor of service "${name}" does not answer. End it with: staf services stop ${name}`
      last = { type: 'gaveUp', message }
      link.socket.destroy()
    })
    await link.closed
    this.#cancelDeadline()
    if (!last && !this.#leaving) this.emit({ type: 'down', reason: 'lost its supervisor', logTail: '' })
    for (const answer of this.#answers.values()) answer()
    return last
  }

  #open(receive: (message: Message) => void): Link {
    const { plan, wantsOutput } = this
    const state = plan.strategy === 'attached' ? undefined : latestClaim(plan).state
    this.#launched = !isRunning(state?.supervisor)
    if (!state || this.#launched) {
      const link = launch({ type: 'supervise', plan, wantsOutput, revival: this.#hasWorked }, receive)
      this.#supervisor = identify(link.pid ?? 0)
      return link
    }
    this.#supervisor = state.supervisor
    const link = openLink(connect({ host: '127.0.0.1', port: state.port, noDelay: true }), receive)
    link.send({ type: 'join', token: state.token, fingerprint: plan.fingerprint, wantsOutput })
    return link
  }
}
