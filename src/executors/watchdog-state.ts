/** What a process's main thread and its watchdog thread share. */

/** Milliseconds between two heartbeats, and between two looks at them. */
export const TICK = 250

/** Places in `WatchdogData.numbers`. */
export const SLOTS = {
  /** Rises whenever the event loop turns, or an attempt gets on. */
  heartbeat: 0,
  /** The milliseconds of one block after which every running attempt is surely past its deadline. */
  limit: 1,
  /** The watchdog has killed the child process that the main thread was waiting for. */
  freed: 2,
  /** The bytes of `WatchdogData.titles` that are in use. */
  titlesLength: 3,
  /** A probe has given up on the main thread, and is ending the process. */
  ending: 4,
  /** When the main thread last handled a signal, in seconds of the process's uptime. */
  signalHandledAt: 5,
} as const

/** What a worker's watchdog writes to the parent on each tick. */
export const PULSES = { alive: '.', blocked: '!' } as const

/** The key, on `process`, of the function that the watchdog calls inside the blocked thread. */
export const PROBE = 'staf.watchdog'

export interface WatchdogData {
  numbers: Float64Array
  /** The titles of the running tests, as UTF-8. */
  titles: Uint8Array
  writing: Int32Array
  /** How long a block may outlast its deadline, since it may yet end by itself. */
  grace: number
  /** Only in a worker. */
  pulseDescriptor: number | undefined
  /** The signals that end the run. None in a worker. */
  signals: string[]
}
