/** Builds the fixtures that one attempt asks for, each once, and registers their teardowns. */
import type { Ask, Suite } from '../model/definition'
import { plainError } from '../model/errors'
import type { Vars } from '../model/test'
import type { TestContext } from '../model/test-context'
import type { Attempt, Finalizer, Stage } from './attempt'
import type { FixtureDefinition, FixtureInput, Fixtures } from './fixture'
import { ALWAYS_PROVIDED, unknownFixture } from './fixture-graph'
import { combine, type Values } from './provided'
import { contextIn, type Scopes } from './scopes'

export interface SupplySource {
  always: { env: string; vars: Vars }
  fixtures: Fixtures
  scopes: Scopes
  /** See `unbuiltFixtures`. */
  unbuilt: object
}

export class Supply {
  /** The row's keys and the fixtures built so far. */
  readonly values: Values
  /** What `provide` returned. */
  base: unknown

  /** With `suite`, it supplies that suite's `beforeAll` and `afterAll`, which cannot use test-scoped fixtures. */
  constructor(
    private readonly attempt: Attempt,
    private readonly source: SupplySource,
    private readonly suite?: Suite,
    private readonly row: Values | undefined = suite ? undefined : attempt.definition.row,
  ) {
    this.values = { ...row }
  }

  /** False if one of them could not be had; the attempt then holds the error. */
  async add(asks: readonly Ask[], chain: string[] = []): Promise<boolean> {
    for (const { name, optional } of asks) {
      if (Object.hasOwn(this.values, name)) continue
      const fixture = this.source.fixtures.get(name)
      // A suite's own `provide` may use the name of a built-in fixture.
      if (fixture && !(fixture.needsProcess && this.isGiven(name))) {
        if (!(await this.build([...chain, name], fixture))) return false
      } else if (!optional && !this.isGiven(name)) {
        const known = [...this.source.fixtures.keys(), ...Object.keys(this.values), ...Object.keys(this.base ?? {})]
        return this.refuse(unknownFixture([this.attempt.title, ...chain, name], [...new Set(known)]))
      }
    }
    return true
  }

  /** `provided`, as it stands. */
  provided(more?: Values): unknown {
    const { always, unbuilt } = this.source
    const { base } = this
    const extras: Values = { env: always.env, vars: always.vars }
    if (base) for (const name of ALWAYS_PROVIDED) if (name in Object(base)) delete extras[name]
    return combine(base, Object.assign(extras, this.values, more), unbuilt)
  }

  private isGiven(name: string): boolean {
    return name in this.source.always || name in Object(this.base ?? this.source.always)
  }

  private refuse(message: string): false {
    this.attempt.breakWith(plainError('FixtureError', message), 'fixture')
    return false
  }

  private async build(chain: string[], fixture: FixtureDefinition): Promise<boolean> {
    const name = chain.at(-1) as string
    if (!fixture.build) {
      this.values[name] = fixture.value
      return true
    }
    if (this.suite && fixture.scope === 'test') {
      const fix = 'so beforeAll and afterAll cannot use it. Give it a wider scope'
      return this.refuse(`${[this.suite.name, ...chain].join(' -> ')}: "${name}" has scope test, ${fix}.`)
    }
    // Other tests get a shared fixture too, so this test's row must not go into it.
    const supply = this.row && fixture.scope !== 'test' ? new Supply(this.attempt, this.source, this.suite, {}) : this
    if (!(await supply.add(fixture.asks, chain))) return false
    const built = await supply.setUp(name, fixture)
    if (built) this.values[name] = built.value
    return built !== undefined
  }

  private async setUp(name: string, fixture: FixtureDefinition): Promise<{ value: unknown } | undefined> {
    const { attempt, source } = this
    const timeout = fixture.leastTimeout && Math.max(fixture.leastTimeout, attempt.request.timeout)
    const stage: Stage = { phase: 'fixture', label: `fixture "${name}" (set-up)`, timeout }
    const start = (t: TestContext, keep: (finalizer: Finalizer) => unknown): Promise<{ value: unknown }> =>
      startFixture(name, fixture.build?.(this.provided() as FixtureInput, t), (finalizer) =>
        keep({ ...finalizer, timeout }),
      )

    if (fixture.scope === 'test') {
      // One that is ready only after its deadline is torn down at once.
      const keep = (finalizer: Finalizer): unknown =>
        attempt.ended ? finalizer.run() : attempt.finalizers.push(finalizer)
      const { ok, value } = await attempt.perform(stage, () => start(attempt.context, keep))
      return ok ? (value as { value: unknown }) : undefined
    }
    const scope = source.scopes.enterFor(fixture.scope, attempt, this.suite)
    let building = scope.fixtures.get(name)
    const isBuilder = !building
    stage.onlyWaits = !isBuilder
    const { ok, value } = await attempt.perform(stage, () => {
      building ??= attempt.share(() =>
        start(contextIn(scope, attempt), (finalizer) => scope.finalizers.push(finalizer)),
      )
      scope.fixtures.set(name, building)
      return building
    })
    // A failure is not kept, so the next attempt builds the fixture again.
    if (!ok && isBuilder) scope.fixtures.delete(name)
    return ok ? (value as { value: unknown }) : undefined
  }
}

export function isGenerator(value: unknown): value is Generator | AsyncGenerator {
  return /^\[object (Async)?Generator]$/.test(Object.prototype.toString.call(value))
}

/** The value is boxed, so that one which has a `then` or is an `Error` stays a value. */
async function startFixture(
  name: string,
  made: unknown,
  keep: (finalizer: Finalizer) => unknown,
): Promise<{ value: unknown }> {
  if (!isGenerator(made)) return { value: await made }
  const first = await made.next()
  if (first.done) throw plainError('FixtureError', `The fixture "${name}" ended without a yield. Yield its value once.`)
  const run = async (): Promise<void> => {
    if ((await made.next()).done) return
    await made.return(undefined)
    throw plainError('FixtureError', `The fixture "${name}" has a second yield. Yield its value once.`)
  }
  await keep({ phase: 'teardown', label: `fixture "${name}" (teardown)`, run })
  return { value: first.value }
}
