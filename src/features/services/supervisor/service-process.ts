/** One process of a service: its start, its output, and the wait until it is ready. */
import { type ChildProcess, spawn } from 'node:child_process'
import { existsSync } from 'node:fs'
import { realTime, waitAtMost } from '../../../base/globals/real-time'
import { identifyChild, isDeadOrDying, type ProcessIdentity } from '../../../base/os/process-table'
import { endTree, findTree } from '../../../base/os/process-tree'
import { spawnProgram } from '../../../base/os/spawn-program'
import { HAS_PROCESS_GROUPS } from '../../../base/os/system'
import { formatDuration } from '../../../base/values/duration'
import { MaskedStream } from '../../../base/values/mask'
import type { SecretSet } from '../../../base/values/secrets/secret-set'
import type { ServiceEvent } from '../ipc-channel'
import { describeReadinessCheck, isAddress, PROBE_TIMEOUT_MS, probe, watchOutput } from '../readiness'
import type { ServiceSpec } from '../service-spec'

/** A wrapper such as `npm start` exits a little after the server that it runs. */
const WRAPPER_EXIT_TIMEOUT_MS = 1000

export class ServiceProcess {
  /** Resolves to the reason, once the process has ended and its last output has been read. */
  readonly ended: Promise<string>
  readonly #child: ChildProcess
  readonly #readyOutputSeen: Promise<void>
  readonly #outputs: MaskedStream[] = []
  #tree: ProcessIdentity[] = []
  #waiting = true

  constructor(
    private readonly spec: ServiceSpec,
    private readonly secrets: SecretSet,
    private readonly emit: (event: ServiceEvent) => void,
  ) {
    this.#child = spawnCommand(spec)
    this.#readyOutputSeen = new Promise((resolve) => this.#readOutput(resolve))
    this.ended = new Promise((resolve) => this.#watchExit(resolve))
    const { pid } = this.#child
    if (pid === undefined) return
    this.#tree = [identifyChild(this.#child) ?? []].flat()
    emit({ type: 'spawn', pid, tree: this.#tree })
  }

  /** Resolves to the reason why the service will not get ready, or to undefined when it is. */
  async waitUntilReady(): Promise<string | undefined> {
    const { sign: check, readyTimeout } = this.spec
    const { pid } = this.#child
    if (pid === undefined) return this.ended
    let lastFailure: string | undefined
    const poll = async (): Promise<undefined> => {
      if (!isAddress(check)) return check && this.#readyOutputSeen.then(() => undefined)
      for (let pause = 20; this.#waiting; pause = Math.min(pause * 1.3, 250)) {
        lastFailure = await probe(check, PROBE_TIMEOUT_MS)
        if (lastFailure === undefined) return
        await realTime().sleep(pause)
      }
    }
    const died = this.ended.then((reason) => `${reason} before it was ready`)
    const outcome = await waitAtMost(readyTimeout, Promise.race([poll().then(() => true as const), died]))
    this.#waiting = false
    if (typeof outcome === 'string') return outcome
    if (!outcome) {
      const lastTry = lastFailure ? ` (last try: ${lastFailure})` : ''
      return `was not ready after ${formatDuration(readyTimeout)}: waited for ${check && describeReadinessCheck(check)}${lastTry}`
    }
    // Recorded now, since a child that left the group cannot be traced once its parent has died.
    this.#tree = findTree(this.#tree).sort((a, b) => Number(b.pid === pid) - Number(a.pid === pid))
    this.emit({ type: 'up', pid, tree: this.#tree })
  }

  /** If an exit is under way, waits until it has been reported. */
  async catchUp(): Promise<void> {
    if (!this.#tree.some(isDeadOrDying)) return
    await waitAtMost(WRAPPER_EXIT_TIMEOUT_MS, this.ended)
    await realTime().nextTurn()
    this.#tree = this.#tree.filter((member) => !isDeadOrDying(member))
  }

  /** Ends whatever is left of the process and its descendants. */
  async end(stopTimeout: number): Promise<void> {
    await endTree(this.#tree, stopTimeout, this.#child.pid)
    this.#child.kill('SIGKILL')
    await this.ended
    await realTime().nextTurn()
    for (const output of this.#outputs) output.flush()
    this.#child.stdout?.destroy()
    this.#child.stderr?.destroy()
  }

  #readOutput(onReady: () => void): void {
    for (const type of ['stdout', 'stderr'] as const) {
      const masked = new MaskedStream({ secrets: this.secrets }, (text) => this.emit({ type, text }))
      const showsReady = watchOutput(this.spec.sign)
      this.#outputs.push(masked)
      const stream = this.#child[type]?.setEncoding('utf8').on('end', () => masked.flush())
      stream?.on('data', (chunk: string) => {
        masked.write(chunk)
        if (this.#waiting && showsReady(chunk)) onReady()
      })
    }
  }

  #watchExit(resolve: (reason: string) => void): void {
    const { pid } = this.#child
    this.#child.on('error', (error) => {
      const problem = existsSync(this.spec.cwd) ? error.message : `its cwd ${this.spec.cwd} does not exist`
      if (pid === undefined) resolve(`could not be started: ${problem}`)
    })
    // Not 'close', which waits for every descendant that shares the pipes.
    this.#child.on('exit', async (code, signal) => {
      await realTime().nextTurn()
      await realTime().nextTurn()
      this.emit({ type: 'exit', pid: pid as number, code, signal })
      resolve(signal ? `was killed by ${signal}` : `exited with code ${code}`)
    })
  }
}

function spawnCommand({ command, cwd, variables }: ServiceSpec): ChildProcess {
  // Some servers exit at the end of their input, so it is a pipe that stays open.
  const options = { cwd, env: variables, detached: HAS_PROCESS_GROUPS, windowsHide: true, stdio: 'pipe' as const }
  if (typeof command === 'string') return spawn(command, { ...options, shell: true })
  return spawnProgram(command[0] as string, command.slice(1), options)
}
