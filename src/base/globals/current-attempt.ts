/** How library code finds the attempt that it runs in, without importing the runner. */
import type { TestDefinition } from '../model/definition'
import type { Phase, StepRecord } from '../model/events'
import type { TestContext } from '../model/test'
import { sharedState } from './shared-state'

export interface CurrentAttempt {
  readonly context: TestContext
  /** Whether anything has failed so far. */
  readonly failed: boolean
  readonly errors: readonly Error[]
  readonly skipReason: string | undefined
  readonly ended: boolean
  /** The error that stopped it, such as its timeout. */
  readonly abortedBy: Error | undefined
  readonly ranConcurrently: boolean
  readonly definition: TestDefinition
  readonly request: { readonly attempt: number; readonly timeout: number }
  readonly stage: { phase: Phase }
  /** The timeout of the hook or body that is running. */
  readonly stageTimeout: number
  setStageTimeout(timeout: number): void
  /** Records a failure, and lets the hook or body that is running go on. */
  failSoftly(error: Error): void
  /**
   * A copy of the JSON value under `key`, which one attempt of this project builds for the whole run.
   * If `build` throws, those who wait get the error, and the next to ask builds again. `again` replaces the value.
   */
  oncePerRun(key: string, build: () => unknown, options?: { again?: boolean }): Promise<unknown>
  /** Runs `hook` as an `afterAll` of the whole process. `label` names it in an error. */
  onProcessEnd(label: string, hook: () => unknown, timeout: number | undefined): void
  /** Assertions made so far, which `t.plan` checks. */
  assertions: number
  plannedAssertions: number | 'some' | undefined
  readonly checks: CheckRegistry
}

/** A step or an asynchronous assertion that has not settled. */
export interface OpenCheck {
  /** As the user wrote it: `eventually()`. */
  name: string
  /** Its stack holds the line of the call. */
  site: Error
  /** The check that it was started in. */
  parent: OpenCheck | undefined
}

/** Libraries call `add` and `addIncomplete` through `checks.ts`. */
export interface CheckRegistry {
  /** Counts an assertion for `t.plan`. If the run lists assertions, it returns the function to call with the result. */
  count(): ((title: string, passed: boolean) => void) | undefined
  /** Counts an `assertX`, checks its call, and turns its `messages` into text. That keeps each `assertX` under 1 kB. */
  guardRan(name: string, passed: boolean, value: unknown, messages: unknown[]): void
  add<T>(check: OpenCheck, work: PromiseLike<T>): Promise<T>
  addIncomplete(problem: string, severity: 'failure' | 'warning'): () => void
}

/** What `AsyncLocalStorage` keeps for a piece of code, through its awaits and callbacks. */
export interface AsyncContext {
  /** Cleared when work that an attempt started for many tests, such as a shared fixture, is set up. */
  attempt: CurrentAttempt | undefined
  step?: StepRecord
  check?: OpenCheck
  /** Inside a try of `eventually` or `consistently`, whose assertions `t.plan` does not count. */
  isPolling?: boolean
  /** Inside a retried check: `undo` is called before its next try, or that of a retried check around it. */
  beforeNextTry?(undo: () => void): void
  /** Inside a login, which runs in one test and serves many. */
  isLogin?: boolean
}

/** The part of `AsyncLocalStorage` that staf uses. */
export interface AttemptStorage {
  run<T>(asyncContext: AsyncContext | undefined, callback: () => T): T
  getStore(): AsyncContext | undefined
}

/** Holds the storage once a runner has made one. */
export function attemptStorageSlot(): { storage?: AttemptStorage } {
  return sharedState('attemptStorage', () => ({}))
}

// Written to minify short, since it is in the bundle of every `assertX`.
export const currentAttempt = (): CurrentAttempt | undefined =>
  sharedState<{ storage?: AttemptStorage }>('attemptStorage', Object).storage?.getStore()?.attempt

/** The `t` of the test that is running, from any code that the test calls. */
export function currentTest(): TestContext {
  const attempt = currentAttempt()
  if (!attempt) throw new Error('currentTest() was called outside a running test.')
  return attempt.context
}
