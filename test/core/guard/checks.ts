// What the tests of faults share.
export const BOTH_WAYS = [
  { label: 'in one process', args: [] },
  { label: 'in a worker', args: ['--workers', '1'] },
]

/** Options for a run whose watchdog waits less. */
export const SHORT_WAITS = {
  env: { STAF_TIMINGS: JSON.stringify({ watchdogTick: 100, runGrace: 800, workerGrace: 600, frozenWorker: 2500 }) },
}

export const errorsOf = (test) => test.attempts.flatMap(({ errors }) => errors)

export const messagesOf = (test) =>
  errorsOf(test)
    .map(({ message }) => message)
    .join('\n')

/** Blocks the event loop as an endless loop does, but spares the cores that other tests need. */
export const BLOCK = 'for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20)'
