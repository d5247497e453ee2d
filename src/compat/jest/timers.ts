/** The fake timers of `jest` and `vi`. Each test file has its own clock. */
import { type Clock, type FakeMethod, withGlobal } from '@sinonjs/fake-timers'
import { currentFileState, fileStates, perFile, restoreProperty } from '../globals/file-state'

type Time = number | string | Date

export interface FakeTimerOptions {
  now?: Time
  toFake?: readonly string[]
  doNotFake?: readonly string[]
  /** True, or the milliseconds by which the clock follows real time. */
  advanceTimers?: boolean | number
  shouldAdvanceTime?: boolean
  advanceTimeDelta?: number
  timerLimit?: number
  loopLimit?: number
}

export interface FakeTimers<Self> {
  useFakeTimers(options?: FakeTimerOptions | 'modern' | 'legacy'): Self
  useRealTimers(): Self
  isFakeTimers(): boolean
  setSystemTime(time?: Time): Self
  getRealSystemTime(): number
  getMockedSystemTime(): Date | null
  now(): number
  getTimerCount(): number
  clearAllTimers(): void
  runAllTicks(): Self
  advanceTimersByTime(milliseconds: number): Self
  advanceTimersByTimeAsync(milliseconds: number): Promise<void>
  advanceTimersToNextTimer(steps?: number): Self
  advanceTimersToNextTimerAsync(steps?: number): Promise<void>
  advanceTimersToNextFrame(): Self
  runAllTimers(): Self
  runAllTimersAsync(): Promise<void>
  runOnlyPendingTimers(): Self
  runOnlyPendingTimersAsync(): Promise<void>
}

const ON_PROCESS = ['hrtime', 'nextTick']

/** `nextTick` and `queueMicrotask` stay real unless `toFake` names them, since Node's own streams stall without them. */
const FAKED_BY_DEFAULT = [
  ...['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'setImmediate', 'clearImmediate'],
  ...['requestAnimationFrame', 'cancelAnimationFrame', 'Date', 'Intl', 'performance', 'hrtime'],
]

const RealDate = Date

interface Installed {
  clock: Clock
  /** Only `Date` is fake, after `vi.setSystemTime`. */
  isDateOnly: boolean
  uninstall(): void
}

const timersOf = perFile((): { installed?: Installed | undefined } => ({}))

/** Undefined unless the timers are fake. */
export function fakeClock(): Clock | undefined {
  const { installed } = timersOf()
  return installed?.isDateOnly ? undefined : installed?.clock
}

function uninstall(): void {
  timersOf().installed?.uninstall()
  timersOf().installed = undefined
}

/** Fakes are made on a copy of the globals, so that `node:timers`, which Node itself uses, stays real. */
function install(options: FakeTimerOptions, isDateOnly = false): void {
  const timers = timersOf()
  const now = options.now ?? (timers.installed?.isDateOnly ? timers.installed.clock.now : RealDate.now())
  uninstall()
  const ownerOf = (name: string): object => (ON_PROCESS.includes(name) ? process : globalThis)
  const names = (options.toFake ?? FAKED_BY_DEFAULT).filter(
    (name) => name in ownerOf(name) && !options.doNotFake?.includes(name),
  )
  const copyOf = (object: object, keys: string[]): Record<string, unknown> =>
    Object.fromEntries(keys.filter((key) => key in object).map((key) => [key, Reflect.get(object, key)]))
  const processCopy = copyOf(process, ON_PROCESS)
  const copy = {
    ...copyOf(globalThis, [...FAKED_BY_DEFAULT, ...names, 'Performance', 'Promise']),
    process: processCopy,
  }
  const clock = withGlobal(copy).install({
    now: new RealDate(now).getTime(),
    // An empty list would fake everything. This name is faked on the copy alone.
    toFake: (names.length > 0 ? names : ['Date']) as FakeMethod[],
    loopLimit: options.timerLimit ?? options.loopLimit ?? 100_000,
    shouldAdvanceTime: Boolean(options.advanceTimers ?? options.shouldAdvanceTime),
    advanceTimeDelta:
      typeof options.advanceTimers === 'number' ? options.advanceTimers : (options.advanceTimeDelta ?? 20),
    shouldClearNativeTimers: true,
  })
  const restores = names.map((name) => {
    const owner = ownerOf(name)
    const real = Object.getOwnPropertyDescriptor(owner, name)
    const value: unknown = Reflect.get(owner === process ? processCopy : copy, name)
    currentFileState().willReplace(owner, name)
    Object.defineProperty(owner, name, { value, writable: true, configurable: true })
    return () => restoreProperty(owner, name, real)
  })
  const undo = (): void => {
    clock.uninstall()
    for (const restore of restores) restore()
  }
  timers.installed = { clock, isDateOnly, uninstall: undo }
}

export function createFakeTimers<Self>(name: 'jest' | 'vi', self: () => Self): FakeTimers<Self> {
  /** Without fake timers, Vitest throws and Jest warns. */
  const needClock = (): Clock | undefined => {
    const message = `The timers are not fake. Call ${name}.useFakeTimers() first.`
    if (!fakeClock() && name === 'vi') throw new Error(message)
    if (!fakeClock()) console.warn(message)
    return fakeClock()
  }
  const advance = (move: (clock: Clock) => unknown): Self => {
    const clock = needClock()
    if (clock) move(clock)
    return self()
  }
  /** A call at the top level of a setup file is made for each test file. */
  const change = (apply: () => void): Self => {
    if (fileStates.loading === fileStates.shared) fileStates.forEachFile.push(apply)
    else apply()
    return self()
  }
  return {
    useFakeTimers: (options) => change(() => install(typeof options === 'object' ? options : {})),
    useRealTimers: () => change(uninstall),
    isFakeTimers: () => fakeClock() !== undefined,
    setSystemTime: (time = 0) =>
      change(() => {
        const now = new RealDate(time).getTime()
        if (name === 'vi' && !fakeClock()) install({ now, toFake: ['Date'] }, true)
        else needClock()?.setSystemTime(now)
      }),
    getRealSystemTime: () => RealDate.now(),
    getMockedSystemTime: () => (timersOf().installed ? new RealDate(Date.now()) : null),
    now: () => fakeClock()?.now ?? Date.now(),
    getTimerCount: () => needClock()?.countTimers() ?? 0,
    clearAllTimers() {
      const clock = fakeClock()
      const now = clock?.now
      clock?.reset()
      if (name === 'vi') clock?.setSystemTime(now)
    },
    runAllTicks: () => advance((clock) => clock.runMicrotasks()),
    advanceTimersByTime: (milliseconds) => advance((clock) => clock.tick(milliseconds)),
    advanceTimersByTimeAsync: async (milliseconds) => void (await needClock()?.tickAsync(milliseconds)),
    advanceTimersToNextTimer: (steps = 1) =>
      advance((clock) => {
        for (let step = 0; step < steps && clock.countTimers() > 0; step++) {
          clock.next()
          // Other timers may be due at the same moment.
          clock.tick(0)
        }
      }),
    async advanceTimersToNextTimerAsync(steps = 1) {
      const clock = needClock()
      for (let step = 0; step < steps && clock && clock.countTimers() > 0; step++) {
        await clock.nextAsync()
        await clock.tickAsync(0)
      }
    },
    advanceTimersToNextFrame: () => advance((clock) => clock.runToFrame()),
    runAllTimers: () => advance((clock) => clock.runAll()),
    runAllTimersAsync: async () => void (await needClock()?.runAllAsync()),
    runOnlyPendingTimers: () => advance((clock) => clock.runToLast()),
    runOnlyPendingTimersAsync: async () => void (await needClock()?.runToLastAsync()),
  }
}
