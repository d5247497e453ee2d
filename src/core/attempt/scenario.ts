/** What the steps of a scenario share in their process: the instance, and the fixtures that are injected into it. */

import { plainError } from '../../base/errors/error-record'
import { rowOf } from '../../base/model/definition'
import type { TestContext } from '../../base/model/test-context'
import type { Attempt } from './attempt'
import { cleanupFinalizer } from './context'
import { needsProcess } from './fixtures/graph'
import { FixtureResolver, type FixtureSource } from './fixtures/resolver'
import type { OpenScope } from './fixtures/scopes'

interface ScenarioState {
  instance?: object | undefined
  resolver?: FixtureResolver
  /** The row of the step that built the fixtures. */
  row?: object | undefined
  /** The listeners of an injected fixture, such as a page's trace, hear of every step. */
  stepListeners?: Attempt['stepListeners']
}

const sharedByScope = new WeakMap<OpenScope, ScenarioState>()

export class ScenarioStep {
  readonly shared: ScenarioState
  private readonly scope: OpenScope

  constructor(
    private readonly attempt: Attempt,
    private readonly source: FixtureSource,
    private readonly step: NonNullable<Attempt['request']['step']>,
  ) {
    this.scope = source.scopes.enter(step.scope, 'test', attempt)
    this.shared = sharedByScope.get(this.scope) ?? {}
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
      const resolver = shared.resolver ?? Object.assign(new FixtureResolver(current, source), { base: own.base })
      Object.assign(shared, { resolver, row: shared.row ?? rowOf(attempt.definition) })
      if (!(await attempt.platform.storage.run({ attempt: current }, () => resolver.add(injects)))) return false
    }
    for (const [name, value] of Object.entries(shared.resolver?.values ?? {})) {
      if (!Object.hasOwn(shared.row ?? {}, name) && !Object.hasOwn(own.values, name)) own.values[name] = value
    }
    return true
  }

  /** After the last step or a failure, the teardowns run in this attempt, so that it gets their screenshots and errors. */
  async end(runFinalizers: () => Promise<void>): Promise<void> {
    if (!this.step.isLast && !this.attempt.failed) return
    this.attempt.finalizers.push(...this.scope.finalizers.splice(0))
    await runFinalizers()
    this.source.scopes.leave(this.scope.key)
  }
}

/** A proxy for whichever step is running, since a fixture keeps the attempt and the `t` that it was built with. */
function currentStepOf(scope: OpenScope): Attempt {
  const { finalizers } = scope
  const onCleanup: TestContext['onCleanup'] = (...args) => void finalizers.push(cleanupFinalizer('cleanup', ...args))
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
