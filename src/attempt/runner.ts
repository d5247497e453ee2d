/** Runs the attempts of one process, and owns what they share. */
import type { TestDefinition } from '../model/definition'
import type { AttemptRequest } from '../model/executor'
import { realTime } from '../model/real-time'
import type { HookResults, PhaseError, Result, Test, Vars } from '../model/test'
import type { TestProperties } from '../model/test-context'
import { Attempt, type Platform, type Stage } from './attempt'
import type { Fixtures } from './fixture'
import { type AttemptHooks, type Lifecycle, runLifecycle } from './lifecycle'
import { unbuiltFixtures } from './provided'
import { resultOf } from './result'
import { Scopes } from './scopes'
import { hookAsksOf } from './signature'
import { closeScope } from './suite-hooks'

export interface RunnerOptions {
  env: string
  vars: Vars
  fixtures: Fixtures
  hooks: AttemptHooks
}

export interface RunnerPlatform extends Platform {
  /** The set of running attempts has changed. */
  runningChanged?(running: ReadonlySet<Attempt>): void
  /** An `afterAll` or the teardown of a shared fixture has ended. Its errors belong to no test. */
  scopeClosed(closer: Attempt, errors: readonly PhaseError[]): void
}

export interface Job {
  definition: TestDefinition
  properties: TestProperties
  request: AttemptRequest
  wrapper?: Test['testBody'] | undefined
}

const WINDING_UP: Stage = { phase: 'teardown', label: 'teardown' }

export class AttemptRunner {
  readonly running = new Set<Attempt>()
  private readonly lifecycle: Lifecycle
  private readonly closing = new Map<string, Promise<void>>()

  constructor(
    { env, vars, fixtures, hooks }: RunnerOptions,
    private readonly platform: RunnerPlatform,
  ) {
    const hookAsks = [...hookAsksOf(hooks.beforeEach), ...hookAsksOf(hooks.afterEach)]
    const unbuilt = unbuiltFixtures([...fixtures].flatMap(([name, { needsProcess }]) => (needsProcess ? [] : [name])))
    this.lifecycle = { always: { env, vars }, fixtures, scopes: new Scopes(), unbuilt, hooks, hookAsks }
  }

  run(job: Job): Promise<{ attempt: Attempt; result: Result }> {
    const { definition, properties, request, wrapper } = job
    // `analyze` may bring back a test whose class is being torn down.
    const closing = this.closing.size > 0 && definition.suites.find(({ key }) => this.closing.has(key))
    if (closing) return this.release([closing.key]).then(() => this.run(job))
    const attempt = new Attempt(definition, properties, request, this.platform)
    const work = (): Promise<HookResults> => runLifecycle(attempt, this.lifecycle, wrapper)
    return this.within(attempt, work, (results) => ({ attempt, result: resultOf(attempt, results) }))
  }

  /** Whether `release` would have work to do for this scope. */
  holds(key: string): boolean {
    return this.lifecycle.scopes.get(key) !== undefined
  }

  /** Closes scopes in the order given. */
  async release(keys: string[]): Promise<void> {
    for (const key of keys) {
      if (!this.closing.has(key)) this.closing.set(key, this.closeOne(key))
      await this.closing.get(key)
      this.closing.delete(key)
    }
  }

  async close(): Promise<void> {
    const { scopes } = this.lifecycle
    await Promise.all(this.closing.values())
    for (let key = scopes.narrowest(); key !== undefined; key = scopes.narrowest()) await this.release([key])
  }

  private async closeOne(key: string): Promise<void> {
    const scope = this.lifecycle.scopes.get(key)
    if (!scope) return
    const { definition, properties, request } = scope.lastUser
    const closer = new Attempt(definition, properties, request, this.platform, 'teardown')
    const work = (): Promise<unknown> => closeScope(closer, scope, this.lifecycle)
    await this.within(closer, work, () => this.platform.scopeClosed(closer, [...closer.errors]))
  }

  private async within<T, Ending>(
    attempt: Attempt,
    work: () => Promise<T>,
    end: (value: T) => Ending,
  ): Promise<Ending> {
    this.running.add(attempt)
    if (this.running.size === 2) for (const each of this.running) each.hadCompany = true
    attempt.hadCompany = this.running.size > 1
    this.platform.runningChanged?.(this.running)
    const value = await this.platform.storage.run({ attempt }, work)
    attempt.stage = WINDING_UP
    // A rejection that nothing handled is only reported once the event loop turns.
    await realTime().nextTurn()
    attempt.ended = true
    this.running.delete(attempt)
    this.platform.runningChanged?.(this.running)
    return end(value)
  }
}
