/** Runs the attempts of one process, and owns what they share. */

import { realTime } from '../../base/globals/real-time'
import { settingsFor, type TestDefinition } from '../../base/model/definition'
import type { Evidence } from '../../base/model/evidence'
import type { EndedAttempt } from '../../base/model/executor'
import type { HookResults, PhaseError, Result, Test, Vars } from '../../base/model/test'
import { changedProperties, propertiesAsJson } from '../../base/values/json-properties'
import { Attempt, type Platform } from './attempt'
import { teardownEvidence } from './evidence'
import type { Fixtures } from './fixtures/fixture'
import { unbuiltFixtures } from './fixtures/fixture'
import { Scopes, sharedTimeout } from './fixtures/scopes'
import {
  type AttemptHooks,
  buildRunFixture,
  eachHooksOf,
  type Lifecycle,
  type PluginHooks,
  runLifecycle,
} from './lifecycle'
import { ProcessLock } from './process-lock'
import { resultOf } from './result'
import type { Stage } from './stage'
import { closeScope, runFinalizers } from './suite-hooks'

export interface RunnerOptions {
  env: string
  vars: Vars
  fixtures: Fixtures
  timeout: number
  hooks: AttemptHooks
  plugins?: readonly PluginHooks[]
  projects?: readonly { name: string; fixtures: Fixtures; timeout: number; currentVars(): Vars }[]
}

/** A feature's part in each attempt, in the process that runs it. */
export interface AttemptPart {
  /** The keys of scopes to tear down before this attempt starts. It is asked again after that. */
  scopesToClose?(job: Job): string[]
  /** Before the attempt's first fixture or hook. */
  begin?(attempt: Attempt): void
  /** Before an `afterAll` or the teardown of shared fixtures, which belongs to no test. `end` does not follow. */
  beginTeardown?(teardown: Attempt): void
  /** After its last teardown. It may add to the record, or replace the result and the record. */
  end?(attempt: Attempt, ended: EndedAttempt): void
}

export interface RunnerPlatform extends Platform {
  attemptParts?: readonly AttemptPart[]
  /** The set of running attempts has changed. */
  runningChanged?(running: ReadonlySet<Attempt>): void
  /** An `afterAll` or the teardown of a shared fixture has ended. Its errors belong to no test. */
  scopeClosed(teardown: Attempt, errors: readonly PhaseError[], evidence: Evidence | undefined): void
}

interface Job extends Pick<Attempt, 'definition' | 'properties' | 'request'> {
  wrapper?: Test['testBody'] | undefined
}

const AFTER_LAST_STAGE: Stage = { phase: 'teardown', label: 'teardown' }

export class AttemptRunner {
  readonly running = new Set<Attempt>()
  private readonly scopes = new Scopes((key) => void this.release([key]))
  private readonly processLock = new ProcessLock(this.running)
  /** By project. */
  private readonly lifecycles = new Map<string | undefined, Lifecycle>()
  private readonly closing = new Map<string, Promise<void>>()

  constructor(
    private readonly options: RunnerOptions,
    private readonly platform: RunnerPlatform,
  ) {}

  /** Resolves to what `end` makes of the attempt. */
  run<Ending>(job: Job, end: (attempt: Attempt, result: Result) => Ending): Promise<Ending> {
    const { definition, properties, request, wrapper } = job
    // `analyze` may retry a test whose class is being torn down. It waits for that to end.
    const closing = this.closing.size > 0 && definition.suites.find(({ key }) => this.closing.has(key))
    if (closing) return this.release([closing.key]).then(() => this.run(job, end))
    if (this.processLock.isWanted) return this.processLock.nextChange().then(() => this.run(job, end))
    const leftOver = request.step?.isFirst && this.scopes.leftOverFrom(definition, request.step.scope)
    if (leftOver && leftOver.length > 0) return this.release(leftOver).then(() => this.run(job, end))
    for (const part of this.platform.attemptParts ?? []) {
      const stale = part.scopesToClose?.(job)
      if (stale?.length) return this.release(stale).then(() => this.run(job, end))
    }
    const attempt = new Attempt(definition, properties, request, this.platform)
    for (const part of this.platform.attemptParts ?? []) part.begin?.(attempt)
    const lifecycle = this.lifecycleOf(definition)
    const work = (): Promise<HookResults> =>
      request.runFixture === undefined
        ? runLifecycle(attempt, lifecycle, wrapper)
        : buildRunFixture(attempt, lifecycle, request.runFixture)
    return this.track(attempt, work, (results) => end(attempt, resultOf(attempt, results)))
  }

  /** Whether `release` would have work to do for this scope. */
  holds(key: string): boolean {
    return this.scopes.get(key) !== undefined
  }

  /** Closes scopes in the order given. */
  async release(keys: string[]): Promise<void> {
    for (const key of keys) {
      if (!this.closing.has(key)) this.closing.set(key, this.runTeardown(key))
      await this.closing.get(key)
      this.closing.delete(key)
    }
  }

  async close(): Promise<void> {
    const { scopes } = this
    await Promise.all(this.closing.values())
    for (let key = scopes.narrowest(); key !== undefined; key = scopes.narrowest()) await this.release([key])
    while (this.closing.size > 0) await this.release([...this.closing.keys()])
  }

  /** Made at a project's first attempt, so that its vars hold what `setup` has set. */
  private lifecycleOf(definition: TestDefinition): Lifecycle {
    const { project } = definition
    const known = this.lifecycles.get(project)
    if (known) return known
    const { env, hooks, plugins = [] } = this.options
    const settings = settingsFor(this.options, definition)
    const { fixtures, timeout } = settings
    const vars = 'currentVars' in settings ? settings.currentVars() : settings.vars
    const lifecycle = {
      // A suite's own fixture called `project` keeps the name.
      always: project === undefined || fixtures.has('project') ? { env, vars } : { env, vars, project },
      fixtures,
      timeout,
      scopes: this.scopes,
      processLock: this.processLock,
      unbuilt: unbuiltFixtures(fixtures),
      hooks,
      ...eachHooksOf(hooks, plugins),
    }
    this.lifecycles.set(project, lifecycle)
    return lifecycle
  }

  private async runTeardown(key: string): Promise<void> {
    while (this.processLock.isWanted) await this.processLock.nextChange()
    const scope = this.scopes.get(key)
    if (!scope) return
    const { definition, properties, request } = scope.lastUser
    const lifecycle = this.lifecycleOf(definition)
    const timeout = sharedTimeout(scope.kind, scope.suite ?? definition.suites.at(-1), lifecycle.timeout)
    const teardown = new Attempt(definition, properties, { ...request, timeout }, this.platform, 'teardown')
    scope.lastUser = teardown
    for (const part of this.platform.attemptParts ?? []) part.beginTeardown?.(teardown)
    const title = scope.suite?.afterAll.length ? `afterAll of ${scope.suite.name}` : 'Shared teardown'
    const work = (): Promise<unknown> => closeScope(teardown, scope, lifecycle)
    const before = propertiesAsJson(properties)
    await this.track(teardown, work, () => {
      const evidence = teardownEvidence(teardown, title, changedProperties(before, properties))
      this.platform.scopeClosed(teardown, [...teardown.errors], evidence)
    })
  }

  private async track<T, Returned>(
    attempt: Attempt,
    work: () => Promise<T>,
    end: (value: T) => Returned,
  ): Promise<Returned> {
    this.running.add(attempt)
    if (this.running.size === 2) for (const each of this.running) each.ranConcurrently = true
    attempt.ranConcurrently = this.running.size > 1
    this.platform.runningChanged?.(this.running)
    const deactivate = attempt.definition.activate?.()
    const value = await this.platform.storage.run({ attempt }, work)
    deactivate?.()
    attempt.stage = AFTER_LAST_STAGE
    // A rejection that nothing handled is only reported once the event loop turns.
    await realTime().nextTurn()
    const finishing = attempt.finishChecks()
    if (finishing) await finishing
    // A fixture that missed its deadline may have become ready since the last teardown.
    if (attempt.finalizers.length > 0)
      await this.platform.storage.run({ attempt }, () => runFinalizers(attempt, attempt.finalizers))
    attempt.ended = true
    if (attempt.processFinalizers) this.scopes.enterFor('worker', attempt).finalizers.push(...attempt.processFinalizers)
    this.running.delete(attempt)
    this.processLock.leave(attempt)
    this.platform.runningChanged?.(this.running)
    return end(value)
  }
}
