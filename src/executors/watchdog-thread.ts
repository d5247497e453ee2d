/** The watchdog's own thread. It counts ticks, not time, so a process that was suspended does not look blocked. */
import { writeSync } from 'node:fs'
import { constants } from 'node:os'
import { workerData } from 'node:worker_threads'
import { PROBE, PULSES, SLOTS, TICK, type WatchdogData } from './watchdog-state'

/** The main thread is first probed after a block of this length. */
const SUSPICIOUS = 500
/** How long the main thread gets to handle a signal itself. */
const SIGNAL_PATIENCE = 1500
/** How long it gets to answer once its child process is dead. */
const FREE_PATIENCE = 2000

const { numbers, titles, writing, grace, pulseDescriptor, signals } = workerData as WatchdogData

let lastBeat: number | undefined
let blockedFor = 0
/** A probe that has had no answer. Only JavaScript can be interrupted, so the thread is in a native call. */
let probing: { waited: number; freedAt?: number } | undefined
let signalled: { name: string; at: number; waited: number } | undefined

function tick(): void {
  pulse(PULSES.alive)
  if (numbers[SLOTS.heartbeat] !== lastBeat) {
    lastBeat = numbers[SLOTS.heartbeat]
    blockedFor = 0
    signalled = undefined
    if (probing) probing = { waited: 0 }
    return
  }
  if (writing[0] === 0) blockedFor += TICK
  if (signalled && wasHandled(signalled.at)) signalled = undefined
  if (signalled) signalled.waited += TICK
  const signal = signalled && signalled.waited >= SIGNAL_PATIENCE ? signalled.name : undefined
  if (blockedFor < SUSPICIOUS && !signal) return
  if (!probing) return void probe(signal)
  probing.waited += TICK
  // A probe that has given up is writing the reports.
  if (numbers[SLOTS.ending] === 1 && !(signal && probing.waited > 10 * FREE_PATIENCE)) return
  const isOverdue = blockedFor > (numbers[SLOTS.limit] as number) + grace
  if (probing.waited < 2 * SUSPICIOUS || !(signal || isOverdue)) return
  if (probing.freedAt === undefined) {
    probing.freedAt = probing.waited
    void killAwaitedChild()
  } else if (probing.waited - probing.freedAt > FREE_PATIENCE) giveUp(signal)
}

/** A teardown that the signal set off may block too. The margin also covers the repeat that npm sends. */
function wasHandled(heardAt: number): boolean {
  const handledAt = numbers[SLOTS.signalHandledAt] as number
  return handledAt > 0 && handledAt > heardAt - 1
}

function probe(signal: string | undefined): void {
  const inspector: typeof import('node:inspector') | undefined = process.features.inspector
    ? require('node:inspector')
    : undefined
  const session = inspector && new inspector.Session()
  const expression = `process[Symbol.for('${PROBE}')](${blockedFor}, ${JSON.stringify(signal)})`
  probing = { waited: 0 }
  session?.connectToMainThread()
  session?.post('Runtime.evaluate', { expression, silent: true }, () => {
    // Node takes a session that is open at exit for a debugger.
    setImmediate(() => session.disconnect())
    probing = undefined
  })
}

/** `execSync` and its kin wait for the youngest child. Once that is dead, the probe gets through. */
async function killAwaitedChild(): Promise<void> {
  const { readProcesses, signalProcess } = await import('../supervise/process-table')
  const { findTree } = await import('../supervise/process-tree')
  const child = readProcesses()
    .filter(({ parent, group, pid }) => parent === process.pid && group !== pid)
    .sort((a, b) => a.started.localeCompare(b.started, 'en', { numeric: true }) || a.pid - b.pid)
    .at(-1)
  if (!child) return
  numbers[SLOTS.freed] = 1
  for (const member of findTree([child])) signalProcess(member, 'SIGKILL')
}

function giveUp(signal: string | undefined): void {
  if (pulseDescriptor !== undefined) return void pulse(PULSES.blocked)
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

/** A pipe that nobody holds any more means that the parent has died. */
function pulse(sign: string): void {
  if (pulseDescriptor === undefined) return
  try {
    writeSync(pulseDescriptor, sign)
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return
    process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL')
  }
}

interface SignalHandle {
  onsignal(): void
  start(signal: number): void
}

/** Node gives signals only to the main thread's loop, which may be the blocked one. The binding behind them serves any. */
function hearSignals(): void {
  const { Signal } = module.require('internal/test/binding').internalBinding('signal_wrap')
  for (const name of signals) {
    const handle: SignalHandle = new Signal()
    handle.onsignal = () => {
      signalled ??= { name, at: process.uptime(), waited: 0 }
      // A beat from before the signal does not show that it was handled.
      lastBeat = numbers[SLOTS.heartbeat]
    }
    handle.start(constants.signals[name as NodeJS.Signals])
  }
}

setInterval(tick, TICK)
try {
  if (signals.length > 0) hearSignals()
} catch {
  // Without the binding, a blocked run still ends at its deadline.
}
