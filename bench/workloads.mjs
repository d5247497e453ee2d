// What the benchmark runs, and the targets that staf is held to.

const EVERY_RUNNER = ['staf', 'mocha', 'vitest', 'jest', 'playwright', 'node', 'bun', 'staf1']
const RUN_TESTS_AT_ONCE = ['staf', 'vitest', 'jest', 'node', 'bun', 'staf1']
const DELAY_A_RETRY = ['staf', 'vitest', 'jest']

/** An entry is one row of a table: a runner and the suite that it runs. Targets name entries by `id`. */
const entries = (runners, suite) => runners.map((runner) => ({ id: runner, runner, suite }))
const stafEntry = (id, note, suite) => ({ id, note, runner: 'staf', suite })

export function workloads({ smoke }) {
  const large = smoke ? { files: 3, testsPerFile: 5 } : { files: 500, testsPerFile: 20 }
  const waiting = { files: smoke ? 3 : 20, testsPerFile: large.testsPerFile, wait: 100, filesAtOnce: 3 }
  const flaky = { ...waiting, failEvery: 5, retryDelay: 500 }
  const grown = { ...large, scheduled: true, requeueEvery: smoke ? 5 : 100 }
  const tenfold = { ...grown, files: large.files * 10 }
  // Each runner is timed with whichever number of tests at once is the fastest for it.
  const browsing = smoke
    ? { files: 1, testsPerFile: 2, answersIn: 10, atOnceChoices: [2] }
    : { files: 8, testsPerFile: 5, answersIn: 150, atOnceChoices: [2, 3, 4, 6, 8, 12] }
  const size = (suite) => `${suite.files} files of ${suite.testsPerFile} tests`
  const count = (suite) => `${testCount(suite).toLocaleString('en')} tests`

  return {
    start: {
      about: '1 test',
      entries: entries(EVERY_RUNNER, { files: 1, testsPerFile: 1 }),
      targets: [{ figure: 'time', of: 'staf', against: 'mocha', atMost: 0.65 }],
    },
    large: {
      about: `${size(large)}, warm caches`,
      entries: entries(EVERY_RUNNER, large),
      targets: [
        { figure: 'time', of: 'staf', against: 'mocha', atMost: 0.7 },
        { figure: 'memory', of: 'staf', against: 'mocha', atMost: 1 },
      ],
    },
    cold: {
      about: `${size(large)}, cold caches`,
      entries: entries(EVERY_RUNNER, { ...large, cold: true }),
      targets: [{ figure: 'time', of: 'staf', against: 'mocha', atMost: 0.8 }],
    },
    waiting: {
      about: `${size(waiting)} that wait ${waiting.wait} ms, ${testsAtOnce(waiting)} at once`,
      entries: entries(RUN_TESTS_AT_ONCE, waiting),
      targets: [{ figure: 'time', of: 'staf', against: 'vitest', atMost: 0.55 }],
    },
    flaky: {
      about: `as waiting, but 1 test in ${flaky.failEvery} fails once and is retried after ${flaky.retryDelay} ms`,
      entries: entries(DELAY_A_RETRY, flaky),
      targets: [{ figure: 'time', of: 'staf', against: 'vitest', atMost: 0.26 }],
    },
    browser: {
      about: `${size(browsing)} in Chromium, against an app that answers in ${browsing.answersIn} ms`,
      entries: entries(['staf', 'playwright', 'unedited', 'bare'], browsing),
      targets: [
        { figure: 'time', of: 'staf', against: 'playwright', atMost: 0.55 },
        { figure: 'time', of: 'unedited', against: 'playwright', atMost: 1 },
      ],
    },
    specs: {
      about: 'as browser, but without `fullyParallel`',
      entries: entries(['unedited', 'playwright'], { ...browsing, filesInOrder: true }),
      targets: [{ figure: 'time', of: 'unedited', against: 'playwright', atMost: 0.7 }],
    },
    workers: {
      about: size(large),
      entries: [
        stafEntry('one', 'one process', large),
        stafEntry('two', '2 workers', { ...large, workers: 2 }),
        { id: 'vitest', note: '2 workers', runner: 'vitest', suite: { ...large, workers: 2 } },
      ],
      targets: [{ figure: 'time', of: 'two', against: 'vitest', atMost: 0.7 }],
    },
    growth: {
      about: `files of ${large.testsPerFile} tests, with an \`analyze\`, locks and JUnit`,
      entries: [stafEntry('base', count(grown), grown), stafEntry('tenfold', count(tenfold), tenfold)],
      targets: [
        { figure: 'time', of: 'tenfold', against: 'base', atMost: 11 },
        { figure: 'memory', of: 'tenfold', under: 600 },
      ],
    },
  }
}

export const testCount = (suite) => suite.files * suite.testsPerFile
export const testsAtOnce = (suite) => (suite.filesAtOnce ? suite.filesAtOnce * suite.testsPerFile : 1)

/** Tests are numbered from 1 over the whole suite. */
export function numbersIn(suite, file) {
  return Array.from({ length: suite.testsPerFile }, (_, index) => file * suite.testsPerFile + index + 1)
}

export const failsOnce = (suite, number) => suite.failEvery !== undefined && number % suite.failEvery === 0
