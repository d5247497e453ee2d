/** `staf/standalone`: runs tests in place, in any JavaScript runtime. */
export type { RunTestsOptions } from './libraries/standalone/options'
export type { RunSummary } from './libraries/standalone/report'
export { runTests } from './libraries/standalone/run-tests'
