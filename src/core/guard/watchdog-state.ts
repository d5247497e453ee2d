/** What a process's main thread and its watchdog thread share. */

/** Indexes into `WatchdogData.numbers`. */
export const SLOTS = {
  /** Rises whenever the event loop turns, or an attempt makes progress. */
  heartbeat: 0,
  /** After a block of this many milliseconds, every running attempt is past its deadline. */
  limit: 1,
  /** The watchdog has killed the child process that the main thread was waiting for. */
  childKilled: 2,
  /** The bytes of `WatchdogData.titles` that are in use. */
  titlesLength: 3,
  /** A probe has given up on the main thread, and is ending the process. */
  ending: 4,
  /** When the main thread last handled a signal, in seconds of the process's uptime. */
  signalHandledAt: 5,
  /** The watchdog has opened an inspector session to the main thread. */
  probed: 6,
} as const

/** What a worker's watchdog writes to the parent on each tick. */
export const HEARTBEATS = { alive: '.', blocked: '!' } as const

export interface WatchdogData {
  numbers: Float64Array
  /** The titles of the running tests, as UTF-8. */
  titles: Uint8Array
  writing: Int32Array
  tick: number
  /** How long a block may outlast its deadline, since it may still end by itself. */
  grace: number
  /** Only in a worker. */
  heartbeatDescriptor: number | undefined
  /** The signals that end the run. None in a worker. */
  signals: string[]
}
