/** How long staf waits before it considers a process slow, blocked or dead, in milliseconds. */

const DEFAULTS = {
  /** Between two heartbeats of the main thread, and between the watchdog's checks of them. */
  watchdogTick: 250,
  /** How long a block may outlast its deadline. Ending the whole run costs more than replacing a worker. */
  runGrace: 3000,
  workerGrace: 1000,
  /** How long past every deadline a worker may stay frozen. */
  frozenWorker: 8000,
  /** From an interruption until the report files are written, if teardowns still run. CI kills a job some 10 s after it. */
  interimReports: 3000,
  /** All that a run waits for its history server, reading and writing together. The manual promises 5 s. */
  historyServer: 4600,
  redisConnect: 5000,
  redisHeartbeat: 500,
  lease: 5000,
  /** After an outage no worker has a lease. This is their time to take a new one. */
  leaseGrace: 3000,
  /** How long a run's announcement outlives its coordinator. */
  announcement: 15_000,
  /** How long a run may be missing from Redis. Its coordinator announces it again soon after a restart. */
  missingRun: 5000,
}

/** staf's own tests shorten these through STAF_TIMINGS, a JSON object. */
export const TIMINGS: Readonly<typeof DEFAULTS> = { ...DEFAULTS, ...JSON.parse(process.env.STAF_TIMINGS ?? '{}') }
