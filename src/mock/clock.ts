/** The `clock` fixture: fake timers and a fake date, for one attempt. */
import { syncBuiltinESMExports } from 'node:module'
import { type FakeMethod, install } from '@sinonjs/fake-timers'
import { type Duration, toMilliseconds } from '../model/duration'
import type { TestContext } from '../model/test-context'

export interface Clock {
  /** The fake time, in milliseconds since the epoch. It starts at the real time. */
  readonly now: number
  /** Moves time on, and runs the timers that fall due. */
  tick(duration: Duration): void
  /** Like `tick`, and lets promises settle between timers. */
  tickAsync(duration: Duration): Promise<void>
  /** Sets the date. No timer runs, and each keeps the time it has left. */
  setSystemTime(time: number | string | Date): void
  /** Moves time on until no timer is left. */
  runAll(): void
  runAllAsync(): Promise<void>
  /** The timers that are waiting. */
  countTimers(): number
  /** Goes back to real time before the attempt ends. */
  restore(): void
}

/** `setImmediate`, `nextTick` and `queueMicrotask` stay real, since streams and sockets stall without them. */
const FAKED: FakeMethod[] = [
  'setTimeout',
  'clearTimeout',
  'setInterval',
  'clearInterval',
  'Date',
  'Intl',
  'performance',
  'hrtime',
  ...('Temporal' in globalThis ? (['Temporal'] as const) : []),
]

export function installClock(t: TestContext): Clock {
  const fake = install({ now: Date.now(), toFake: [...FAKED], shouldClearNativeTimers: true })
  syncBuiltinESMExports()
  let isInstalled = true
  function restore(): void {
    if (!isInstalled) return
    isInstalled = false
    fake.uninstall()
    syncBuiltinESMExports()
  }
  t.onCleanup(restore)
  return {
    get now() {
      return fake.now
    },
    tick: (duration) => void fake.tick(finite(duration, 'clock.tick')),
    tickAsync: async (duration) => void (await fake.tickAsync(finite(duration, 'clock.tickAsync'))),
    setSystemTime: (time) => fake.setSystemTime(toEpoch(time)),
    runAll: () => void fake.runAll(),
    runAllAsync: async () => void (await fake.runAllAsync()),
    countTimers: () => fake.countTimers(),
    restore,
  }
}

function finite(duration: Duration, what: string): number {
  const milliseconds = toMilliseconds(duration, what)
  if (milliseconds === Infinity) throw new TypeError(`${what} cannot move on for ever. Use clock.runAll().`)
  return milliseconds
}

function toEpoch(time: number | string | Date): number {
  const epoch = new Date(time ?? Number.NaN).getTime()
  if (!Number.isNaN(epoch)) return epoch
  throw new TypeError(`clock.setSystemTime: ${String(time)} is not a time. Use a Date, milliseconds or ISO 8601 text.`)
}
