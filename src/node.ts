/** `staf/node`: lists and runs tests from a program. Each call starts a new process. */

export type { TestList } from './base/model/test-list'
export { type CommandOptions, type ListOptions, listTests, type RunHandle, startRun } from './tools/api/client'
