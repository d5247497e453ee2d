/** The checks of one attempt: counts them, and keeps those that have begun and not ended. */
import { plainError } from '../../base/errors/error-record'
import { userLocation } from '../../base/errors/stack-frames'
import type { CurrentAttempt } from '../../base/globals/current-attempt'
import { attemptStorageSlot, type CheckRegistry, type OpenCheck } from '../../base/globals/current-attempt'
import { realTime } from '../../base/globals/real-time'
import { CHECK, GUARD_NAME } from '../../base/globals/shared-state'
import { strictWarning } from '../../base/globals/strict-warnings'
import type { AssertionRecord, Phase, StepRecord } from '../../base/model/events'
import type { AttemptRequest } from '../../base/model/executor'
import { showValue } from '../../base/values/to-json'
import { fieldOf } from '../../base/values/type-checks'
import type { Stage } from './stage'

interface Owner extends Pick<CurrentAttempt, 'definition' | 'assertions'> {
  readonly title: string
  readonly stage: Stage
  readonly request: AttemptRequest
  readonly steps: readonly StepRecord[]
}

interface Incomplete {
  problem: string
  severity: 'failure' | 'warning'
}

/** A fixture may start a check and await it in its teardown, so checks of these phases may stay open until the end. */
const SET_UP_PHASES: ReadonlySet<Phase> = new Set(['provide', 'fixture', 'constructor'])

const MAX_PASSES_RECORDED = 1000
const NOT_AWAITED = 'was not awaited, so staf waited for it. Put "await" before it.'

export class OpenChecks implements CheckRegistry {
  /** Those outside any step, if the run records them. */
  assertions: AssertionRecord[] | undefined
  private passesRecorded = 0
  private readonly pending = new Map<OpenCheck, { result: Promise<unknown>; isFromSetUp: boolean }>()
  private readonly incomplete = new Set<Incomplete>()
  /** Set while `finish` waits. */
  private onAdded: ((check: OpenCheck) => void) | undefined

  constructor(private readonly owner: Owner) {}

  count(): ReturnType<CheckRegistry['count']> {
    const context = attemptStorageSlot().storage?.getStore()
    if (context?.isPolling) return undefined
    this.owner.assertions++
    if (!this.owner.request.recordsAssertions) return undefined
    const step = context?.step
    const stepsBefore = (step ?? this.owner).steps.length
    return (title, passed) => {
      if (passed && ++this.passesRecorded > MAX_PASSES_RECORDED) return
      const holder = step ?? this
      holder.assertions ??= []
      holder.assertions.push({ title, status: passed ? 'passed' : 'failed', stepsBefore })
    }
  }

  guardRan(name: string, passed: boolean, value: unknown, messages: unknown[]): void {
    if (messages.some((message) => message && (fieldOf(message, CHECK) || fieldOf(message, GUARD_NAME)))) {
      throw new TypeError('An assertX takes a message after the value, not a matcher. Use assertThat with allOf(…).')
    }
    for (const [at, part] of passed ? [] : messages.entries())
      if (typeof part !== 'string') messages[at] = showValue(part)
    this.count()?.(name, passed)
    if (typeof value !== 'object' || !/^(an object|a defined value)$/.test(name)) return
    if (fieldOf(value, Symbol.toStringTag) !== 'Promise') return
    const fix = 'Put "await" before it, or use assertPromise'
    this.warnAt(new Error(), `a promise was taken for ${name}, whatever it resolves to. ${fix}.`)
  }

  add<T>(check: OpenCheck, work: PromiseLike<T>): Promise<T> {
    const forget = (): unknown => this.pending.delete(check)
    const settled = Promise.resolve(work)
    settled.then(forget, forget)
    // A new promise, so that a failure which nothing awaits is still an unhandled rejection.
    const result = settled.then()
    this.pending.set(check, { result, isFromSetUp: SET_UP_PHASES.has(this.owner.stage.phase) })
    this.onAdded?.(check)
    return result
  }

  addIncomplete(problem: string, severity: Incomplete['severity']): () => void {
    const entry = { problem, severity }
    this.incomplete.add(entry)
    return () => void this.incomplete.delete(entry)
  }

  /** Whether `finish` has anything to do at the end of the current stage. */
  get isUnfinished(): boolean {
    return !SET_UP_PHASES.has(this.owner.stage.phase) && (this.incomplete.size > 0 || this.unawaited().length > 0)
  }

  get isEmpty(): boolean {
    return this.pending.size + this.incomplete.size === 0
  }

  /** Waits for each check that nothing waits for, while the stage lasts, and passes its error to `onFailure`. */
  async finish(onFailure: (thrown: unknown) => void): Promise<void> {
    const { stage } = this.owner
    const waits = new Map<OpenCheck, Promise<unknown> | undefined>()
    const waitFor = (check: OpenCheck): Promise<unknown> | undefined => {
      if (!waits.has(check)) {
        this.warnAt(check.site, `${check.name} ${NOT_AWAITED}`)
        waits.set(check, this.pending.get(check)?.result.catch(onFailure))
      }
      return waits.get(check)
    }
    // A check can begin and fail while an earlier one is waited for. Its error would then count as uncaught.
    this.onAdded = (check) => {
      if (this.owner.stage === stage && !this.isNested(check)) waitFor(check)
    }
    for (let checks = this.unawaited(); checks.length > 0; checks = this.unawaited()) {
      await Promise.all(checks.map(waitFor))
      // Code that awaited one of them in the background may now start another.
      await realTime().nextTurn()
      if (this.owner.stage !== stage) return
    }
    this.onAdded = undefined
    const { title, definition } = this.owner
    for (const { problem, severity } of this.incomplete) {
      if (severity === 'failure') onFailure(plainError('TypeError', problem))
      else strictWarning(`${definition.file}:${definition.line}: in ${title}, ${problem}`, definition.file)
    }
    this.incomplete.clear()
  }

  /** Forgets the checks of a stage that threw. `Promise.all` leaves some open, so they prove no missing `await`. */
  abandon(): void {
    this.incomplete.clear()
    for (const [check, { isFromSetUp }] of this.pending) if (!isFromSetUp) this.pending.delete(check)
  }

  /** From now on, `finish` also waits for the checks that fixtures began. */
  includeSetUp(): void {
    for (const entry of this.pending.values()) entry.isFromSetUp = false
  }

  private unawaited(): OpenCheck[] {
    return [...this.pending].flatMap(([check, { isFromSetUp }]) => (isFromSetUp || this.isNested(check) ? [] : [check]))
  }

  /** The pending check around it is responsible for awaiting it. */
  private isNested({ parent }: OpenCheck): boolean {
    for (let outer = parent; outer; outer = outer.parent) if (this.pending.has(outer)) return true
    return false
  }

  private warnAt(site: Error, problem: string): void {
    const { file, line } = this.owner.definition
    strictWarning(`${userLocation(site, file) ?? `${file}:${line}`}: ${problem}`, file)
  }
}
