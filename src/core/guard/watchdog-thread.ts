/** The watchdog's own thread. It counts ticks, not time, so a process that was suspended does not look blocked. */
import { writeSync } from 'node:fs'
import { constants } from 'node:os'
import { workerData } from 'node:worker_threads'
import { PROBE } from '../../base/globals/shared-state'
import { listenForSignalInThread } from '../../base/os/node-private-api'
import { groupOf } from '../../base/os/system'
import { HEARTBEATS, SLOTS, type WatchdogData } from './watchdog-state'

const { numbers, titles, writing, tick, grace, heartbeatDescriptor, signals } = workerData as WatchdogData

/** The main thread is first probed after a block of this length. */
const PROBE_AFTER_MS = 2 * tick
/** How long the main thread gets to handle a signal itself. */
const SIGNAL_TIMEOUT_MS = 1500
/** How long it gets to answer once its child process is dead. */
const UNBLOCK_TIMEOUT_MS = 8 * tick
/** A loop with a breakpoint in it stops again and again, and is then treated as any other. */
const MAX_RESUMES = 5

let resumes = 0
let lastHeartbeat: number | undefined
let blockedFor = 0
/** A probe that has had no answer. Only JavaScript can be interrupted, so the thread is in a native call. */
let probing: { waited: number; childKilledAt?: number } | undefined
let signalled: { name: string; at: number; waited: number } | undefined

function check(): void {
  sendHeartbeat(HEARTBEATS.alive)
  if (numbers[SLOTS.heartbeat] !== lastHeartbeat) {
    lastHeartbeat = numbers[SLOTS.heartbeat]
    blockedFor = 0
    signalled = undefined
    if (probing) probing = { waited: 0 }
    return
  }
  if (writing[0] === 0) blockedFor += tick
  if (signalled && wasHandled(signalled.at)) signalled = undefined
  if (signalled) signalled.waited += tick
  const signal = signalled && signalled.waited >= SIGNAL_TIMEOUT_MS ? signalled.name : undefined
  if (blockedFor < PROBE_AFTER_MS && !signal) return
  if (!probing) return void probe(signal)
  probing.waited += tick
  // A probe that has given up is writing the reports.
  if (numbers[SLOTS.ending] === 1 && !(signal && probing.waited > 10 * UNBLOCK_TIMEOUT_MS)) return
  const isOverdue = blockedFor > (numbers[SLOTS.limit] as number) + grace
  if (probing.waited < 2 * PROBE_AFTER_MS || !(signal || isOverdue)) return
  if (probing.childKilledAt === undefined) {
    probing.childKilledAt = probing.waited
    void killAwaitedChild()
  } else if (probing.waited - probing.childKilledAt > UNBLOCK_TIMEOUT_MS) giveUp(signal)
}

/** A teardown that the signal set off may block too. The margin also covers the repeat that npm sends. */
function wasHandled(receivedAt: number): boolean {
  const handledAt = numbers[SLOTS.signalHandledAt] as number
  return handledAt > 0 && handledAt > receivedAt - 1
}

function probe(signal: string | undefined): void {
  const inspector: typeof import('node:inspector') | undefined = process.features.inspector
    ? require('node:inspector')
    : undefined
  const session = inspector && new inspector.Session()
  const expression = `process[Symbol.for('${PROBE}')](${blockedFor}, ${JSON.stringify(signal)})`
  probing = { waited: 0 }
  numbers[SLOTS.probed] = 1
  session?.connectToMainThread()
  const end = (): void => {
    // Node takes a session that is open at exit for a debugger.
    setImmediate(() => session?.disconnect())
    probing = undefined
  }
  const evaluate = (): void => session?.post('Runtime.evaluate', { expression, silent: true }, end)
  // Under a debugger nothing has a limit. A thread that is paused at a breakpoint can run its teardowns once it is resumed.
  if (signal && numbers[SLOTS.limit] === Infinity && resumes < MAX_RESUMES) {
    session?.post('Debugger.enable')
    session?.post('Debugger.resume', (notPaused) => {
      if (notPaused) return evaluate()
      resumes++
      if (signalled) signalled.waited = 0
      end()
    })
  } else evaluate()
}

/** `execSync` and the like wait for the youngest child. Once that is dead, the probe gets through. */
async function killAwaitedChild(): Promise<void> {
  const { readProcesses, signalProcess } = await import('../../base/os/process-table')
  const { findTree } = await import('../../base/os/process-tree')
  const child = readProcesses()
    .filter(({ parent, group, pid }) => parent === process.pid && group !== pid)
    .sort((a, b) => a.started.localeCompare(b.started, 'en', { numeric: true }) || a.pid - b.pid)
    .at(-1)
  if (!child) return
  numbers[SLOTS.childKilled] = 1
  for (const member of findTree([child])) signalProcess(member, 'SIGKILL')
}

function giveUp(signal: string | undefined): void {
  if (heartbeatDescriptor !== undefined) return void sendHeartbeat(HEARTBEATS.blocked)
  const running = Buffer.from(titles.subarray(0, numbers[SLOTS.titlesLength])).toString() || 'no test'
  const why = signal ? `The run got ${signal}` : 'The deadline has passed'
  try {
    writeSync(
      2,
      `\nstaf: ${why}, but the process is blocked in a call that cannot be interrupted. Running: ${running}.\nNo report could be written. "staf report" makes one from the journal, and with --workers 1 a run survives this.\n`,
    )
  } finally {
    process.kill(process.pid, 'SIGKILL')
  }
}

/** A closed pipe means that the parent has died. */
function sendHeartbeat(heartbeat: string): void {
  if (heartbeatDescriptor === undefined) return
  try {
    writeSync(heartbeatDescriptor, heartbeat)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return
    process.kill(groupOf(process.pid), 'SIGKILL')
  }
}

setInterval(check, tick)
try {
  // The main thread's loop, which Node gives signals to, may be the blocked one.
  for (const name of signals) {
    listenForSignalInThread(constants.signals[name as NodeJS.Signals], () => {
      signalled ??= { name, at: process.uptime(), waited: 0 }
      // A heartbeat from before the signal does not show that it was handled.
      lastHeartbeat = numbers[SLOTS.heartbeat]
    })
  }
} catch {
  // Without the binding, a blocked run still ends at its deadline.
}
