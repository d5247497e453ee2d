/** `staf/node`: lists and runs tests from a program. Each call starts a new process. */
export { type CommandOptions, type ListOptions, listTests, type RunHandle, startRun } from './drive/client'
export type { TestList } from './model/test-list'
