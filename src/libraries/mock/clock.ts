/** The `clock` fixture: fake timers and a fake date, for one attempt or shared by those of a class or a file. */
import { syncBuiltinESMExports } from 'node:module'
import timers from 'node:timers'
import timerPromises from 'node:timers/promises'
import { type FakeMethod, install } from '@sinonjs/fake-timers'
import type { TestContext } from '../../base/model/test'
import { type Duration, toMilliseconds } from '../../base/values/duration'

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

/** The objects on which fake-timers replaces something. */
const PATCHED: [holder: object, keys: readonly string[]][] = [
  [globalThis, FAKED],
  [process, ['hrtime']],
  [timers, Object.keys(timers)],
  [timerPromises, Object.keys(timerPromises)],
]

/** Returns a function that puts back the timers that are in place now. */
function saveTimers(): () => void {
  const saved = PATCHED.flatMap(([holder, keys]) =>
    keys.map((key) => ({ holder, key, value: Reflect.get(holder, key) })),
  )
  return () => {
    for (const { holder, key, value } of saved) Reflect.set(holder, key, value)
    syncBuiltinESMExports()
  }
}

/** A clock that keeps its time and timers, and is in place only from `resume` to the end of that attempt. */
export function createClock(): { value: Clock; resume(t: TestContext): void } {
  const useReal = saveTimers()
  const fake = install({ now: Date.now(), toFake: [...FAKED], shouldClearNativeTimers: true })
  const useFake = saveTimers()
  useReal()
  let pause: (() => void) | undefined
  function restore(): void {
    pause?.()
    pause = undefined
  }
  function resume(t: TestContext): void {
    pause ??= saveTimers()
    useFake()
    t.onCleanup(restore)
  }
  const value: Clock = {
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
  return { value, resume }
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
