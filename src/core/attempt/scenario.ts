/** What the steps of a scenario share in their process: the instance, and the fixtures that are injected into it. */

import { plainError } from '../../base/errors/error-record'
import { strictWarning } from '../../base/globals/strict-warnings'
import { rowOf } from '../../base/model/definition'
import type { TestContext } from '../../base/model/test'
import { isSameJson } from '../../base/values/json-properties'
import { showValue } from '../../base/values/to-json'
import type { Attempt } from './attempt'
import { cleanupFinalizer } from './context'
import { needsProcess } from './fixtures/graph'
import { FixtureResolver, type FixtureSource } from './fixtures/resolver'
import type { OpenScope } from './fixtures/scopes'
import { runFinalizers } from './suite-hooks'

interface ScenarioState {
  instance?: object | undefined
  resolver?: FixtureResolver
  /** The row of the step that built the fixtures. */
  row?: Record<string, unknown> | undefined
  /** The properties, such as `login`, that the injected fixtures were built with. */
  pinned: Map<string, unknown>
  /** The listeners of an injected fixture, such as a page's trace, hear of every step. */
  stepListeners?: Attempt['stepListeners']
}

const sharedByScope = new WeakMap<OpenScope, ScenarioState>()

/** By the attempt that a fixture sees. For an injected fixture, that is a proxy which stands for every step. */
const pinnedProperties = new WeakMap<Attempt, Map<string, unknown>>()

/** A fixture that is built from a property says so here. A later step that asks for another value is then refused. */
export function pinProperty(attempt: Attempt, name: string, value: unknown): void {
  pinnedProperties.set(attempt, (pinnedProperties.get(attempt) ?? new Map()).set(name, value))
}

export class ScenarioStep {
  readonly shared: ScenarioState
  private readonly scope: OpenScope

  constructor(
    private readonly attempt: Attempt,
    private readonly source: FixtureSource,
    private readonly step: NonNullable<Attempt['request']['step']>,
  ) {
    this.scope = source.scopes.enter(step.scope, 'test', attempt)
    this.shared = sharedByScope.get(this.scope) ?? { pinned: new Map() }
    sharedByScope.set(this.scope, this.shared)
    this.shared.stepListeners ??= new Set()
    attempt.stepListeners = this.shared.stepListeners
  }

  /** Builds the injected fixtures if no earlier step has, and gives them to this step's resolver. False if one fails. */
  async addInjected(own: FixtureResolver): Promise<boolean> {
    const { attempt, shared, source } = this
    const { injects = [] } = attempt.definition
    if (injects.length === 0) return true
    const exclusive = injects.find((request) => needsProcess([request], source.fixtures))
    if (exclusive) {
      const cause = `A scenario cannot inject "${exclusive.name}": it changes the whole process, where other tests run between the steps.`
      attempt.abortWith(plainError('FixtureError', `${cause} Destructure it in each step that needs it.`), 'fixture')
      return false
    }
    if (!shared.instance) {
      const current = currentStepOf(this.scope)
      pinnedProperties.set(current, shared.pinned)
      const resolver = shared.resolver ?? Object.assign(new FixtureResolver(current, source), { base: own.base })
      Object.assign(shared, { resolver, row: shared.row ?? rowOf(attempt.definition) })
      if (!(await attempt.platform.storage.run({ attempt: current }, () => resolver.add(injects)))) return false
    } else if (!this.checkRow()) return false
    for (const [name, value] of Object.entries(shared.resolver?.values ?? {})) {
      if (!Object.hasOwn(shared.row ?? {}, name) && !Object.hasOwn(own.values, name)) own.values[name] = value
    }
    return true
  }

  /** Call it once the step's own fixtures are built. One of them may have used the property, which is then no error. */
  checkProperties(): void {
    const { attempt } = this
    for (const [name, built] of this.shared.pinned) {
      const wanted = attempt.properties[name]
      if (wanted === undefined || wanted === built) continue
      const isUsed = pinnedProperties.get(attempt)?.has(name) === true
      this.reportIgnored(`${name} ${showValue(wanted)}`, `${name} ${showValue(built)}`, !isUsed)
    }
  }

  /** A row's key replaces a fixture, but cannot change those that an earlier step built. */
  private checkRow(): boolean {
    const { definition } = this.attempt
    const { resolver, row: firstRow } = this.shared
    for (const [key, wanted] of Object.entries(rowOf(definition) ?? {})) {
      const use = resolver?.useOf(key, definition.injects ?? [])
      if (!use || isSameJson((firstRow && key in firstRow ? firstRow : resolver?.values)?.[key], wanted)) continue
      this.reportIgnored(`its row's "${key}"`, 'another', use === 'option')
    }
    return this.attempt.canContinue
  }

  private reportIgnored(wanted: string, built: string, isError: boolean): void {
    const { attempt } = this
    const { file, line } = attempt.definition
    const problem = `${attempt.title} asks for ${wanted}, but what its scenario injects was built in the first step, with ${built}.`
    const message = `${problem} Give all steps the same, or destructure the fixture in each step in place of @inject.`
    if (isError) attempt.abortWith(plainError('FixtureError', message), 'fixture')
    else strictWarning(`${file}:${line}: ${message}`, file)
  }

  /** After the last step or a failure, the teardowns run in this attempt, so that it gets their screenshots and errors. */
  async end(): Promise<void> {
    if (!this.step.isLast && !this.attempt.failed) return
    this.attempt.finalizers.push(...this.scope.finalizers.splice(0))
    await runFinalizers(this.attempt, this.attempt.finalizers)
    this.source.scopes.leave(this.scope.key)
    this.scope.isClosed = true
  }
}

/** A proxy for whichever step is running, since a fixture keeps the attempt and the `t` that it was built with. */
function currentStepOf(scope: OpenScope): Attempt {
  const { finalizers } = scope
  const onCleanup: TestContext['onCleanup'] = (...args) => scope.addFinalizer(cleanupFinalizer('cleanup', ...args))
  const context = forward(() => scope.lastUser.context, { onCleanup })
  return forward(() => scope.lastUser, { context, finalizers })
}

/** An object with the fields of `own`, and otherwise those that `current()` has at the time. */
function forward<T extends object>(current: () => T, own: Partial<T>): T {
  const proxy: T = new Proxy(current(), {
    get(_, key) {
      const value = Reflect.get(Object.hasOwn(own, key) ? own : current(), key)
      return typeof value === 'function' ? value.bind(current()) : value
    },
    set: (_, key, value, receiver) => Reflect.set(current(), key, value, receiver === proxy ? current() : receiver),
  })
  return proxy
}
