/** `staf/standalone`: runs tests in place, in any JavaScript runtime. */
export type { RunTestsOptions } from './standalone/options'
export type { RunSummary } from './standalone/report'
export { runTests } from './standalone/run-tests'
