/** One life of a service: its process, its output, and the wait until it is ready. */
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process'
import { existsSync } from 'node:fs'
import { formatDuration } from '../model/duration'
import { realTime } from '../model/real-time'
import type { ServiceEvent } from './link'
import { maskedStream } from './masked-stream'
import type { Plan } from './plan'
import { type Identity, identify, isDeadOrDying, isRunning } from './process-table'
import { endTree, findTree } from './process-tree'
import { describeSign, isAddress, probe, watchOutput } from './readiness'

const PROBE_PATIENCE = 10_000
/** A wrapper such as `npm start` exits a little after the server that it runs. */
const WRAPPER_PATIENCE = 1000

export class ServiceProcess {
  /** Resolves to the reason, once the process has ended and its last output has been read. */
  readonly ended: Promise<string>
  readonly #child: ChildProcess
  readonly #shown: Promise<void>
  readonly #flushes: (() => void)[] = []
  #tree: Identity[] = []
  #waiting = true

  constructor(
    private readonly plan: Plan,
    private readonly emit: (event: ServiceEvent) => void,
  ) {
    this.#child = spawnCommand(plan)
    this.#shown = new Promise((resolve) => this.#readOutput(resolve))
    this.ended = new Promise((resolve) => this.#watchExit(resolve))
    const { pid } = this.#child
    if (pid === undefined) return
    this.#tree = [identify(pid) ?? []].flat()
    emit({ type: 'spawn', pid, tree: this.#tree })
  }

  /** Resolves to the reason why the service will not get ready, or to undefined when it is. */
  async becomeReady(): Promise<string | undefined> {
    const { sign, readyTimeout } = this.plan
    const { pid } = this.#child
    if (pid === undefined) return this.ended
    let obstacle: string | undefined
    const poll = async (): Promise<undefined> => {
      if (!isAddress(sign)) return sign && this.#shown.then(() => undefined)
      for (let pause = 20; this.#waiting; pause = Math.min(pause * 1.3, 250)) {
        obstacle = await probe(sign, PROBE_PATIENCE)
        if (obstacle === undefined) return
        await realTime().sleep(pause)
      }
    }
    let cancel = (): void => {}
    const late = new Promise<string>((resolve) => {
      cancel = realTime().after(readyTimeout, () => {
        const awaited = `waited for ${sign && describeSign(sign)}${obstacle ? ` (last try: ${obstacle})` : ''}`
        resolve(`was not ready after ${formatDuration(readyTimeout)}: ${awaited}`)
      })
    })
    const failure = await Promise.race([poll(), late, this.ended.then((reason) => `${reason} before it was ready`)])
    this.#waiting = false
    cancel()
    if (failure !== undefined) return failure
    // Noted now, since a child that left the group cannot be traced once its parent has died.
    this.#tree = findTree(this.#tree).sort((a, b) => Number(b.pid === pid) - Number(a.pid === pid))
    this.emit({ type: 'up', pid, tree: this.#tree })
  }

  /** If a death is under way, waits until it has been reported. */
  async catchUp(): Promise<void> {
    if (!this.#tree.some(isDeadOrDying)) return
    await Promise.race([this.ended, realTime().sleep(WRAPPER_PATIENCE)])
    await realTime().nextTurn()
    this.#tree = this.#tree.filter(isRunning)
  }

  /** Ends whatever is left of the process and its descendants. */
  async end(grace: number): Promise<void> {
    await endTree(this.#tree, grace, this.#child.pid)
    this.#child.kill('SIGKILL')
    await this.ended
    await realTime().nextTurn()
    for (const flush of this.#flushes) flush()
    this.#child.stdout?.destroy()
    this.#child.stderr?.destroy()
  }

  #readOutput(onSign: () => void): void {
    for (const type of ['stdout', 'stderr'] as const) {
      const masked = maskedStream(this.plan.secrets, (text) => this.emit({ type, text }))
      const showsSign = watchOutput(this.plan.sign)
      this.#flushes.push(masked.end)
      const stream = this.#child[type]?.setEncoding('utf8')
      stream?.on('end', masked.end).on('data', (chunk: string) => {
        masked.write(chunk)
        if (this.#waiting && showsSign(chunk)) onSign()
      })
    }
  }

  #watchExit(resolve: (reason: string) => void): void {
    const { pid } = this.#child
    this.#child.on('error', (error) => {
      if (pid !== undefined) return
      const { cwd } = this.plan
      resolve(`could not be started: ${existsSync(cwd) ? error.message : `its cwd ${cwd} does not exist`}`)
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

function spawnCommand({ command, cwd, variables }: Plan): ChildProcess {
  const options: SpawnOptions = {
    cwd,
    env: variables,
    // A group of its own. On Windows that would be a console of its own.
    detached: process.platform !== 'win32',
    windowsHide: true,
    // Some servers exit at the end of their input, so it is a pipe that stays open.
    stdio: 'pipe',
  }
  if (typeof command === 'string') return spawn(command, { ...options, shell: true })
  return spawn(command[0] as string, command.slice(1), options)
}
