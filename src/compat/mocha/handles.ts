/** Stand-ins for Mocha's `Suite` and `Test` objects: what `describe` and `it` return, and what `this.test` holds. */
import type { CurrentAttempt } from '../../base/globals/current-attempt'
import { type Duration, toMilliseconds } from '../../base/values/duration'
import { memoize } from '../../base/values/functions'
import { checkProperties, type Properties, timeoutOf } from '../../base/values/properties'
import { fieldOf } from '../../base/values/type-checks'
import { type Block, type Declaration, isBlock } from '../../libraries/suite/tree'

/** What `this.timeout()` reads while a file loads, if no `describe` has set one. */
const DEFAULT_TIMEOUT_MS = 30_000
const MOCHA_SLOW_MS = 75

/** With an argument each of these sets a value and can be chained. With none it reads the value. */
export interface MochaSettings {
  timeout(): number
  timeout(duration: Duration): this
  retries(): number
  retries(count: number): this
  /** Has no effect: staf reports every duration. */
  slow(): number
  slow(duration: Duration): this
}

interface Setting {
  get(): number
  set(value: unknown): void
}

abstract class Handle implements MochaSettings {
  constructor(
    readonly title: string,
    private readonly parentBlock: Block | undefined,
    private readonly properties: Properties,
  ) {}

  get parent(): MochaSuite | undefined {
    return this.parentBlock && suiteOf(this.parentBlock)
  }

  /** The values that hooks and tests have put on `this`. */
  get ctx(): object | undefined {
    return this.parentBlock?.values
  }

  titlePath(): string[] {
    return [...(this.parent?.titlePath() ?? []), ...(this.title ? [this.title] : [])]
  }

  fullTitle(): string {
    return this.titlePath().join(' ')
  }

  timeout(): number
  timeout(duration: Duration): this
  timeout(duration?: Duration): number | this {
    if (duration === undefined) return this.timeoutSetting.get()
    this.timeoutSetting.set(duration)
    return this
  }

  retries(): number
  retries(count: number): this
  retries(count?: number): number | this {
    const own = this.properties.retries
    if (count === undefined) return Number(fieldOf(own, 'count') ?? own ?? this.parent?.retries() ?? 0)
    // Mocha takes text from an environment variable, and -1 for none.
    const retries = Math.max(0, Number(count))
    checkProperties({ retries }, 'this.retries()')
    this.properties.retries = retries
    return this
  }

  slow(): number
  slow(duration: Duration): this
  slow(duration?: Duration): number | this {
    return duration === undefined ? MOCHA_SLOW_MS : this
  }

  protected get timeoutSetting(): Setting {
    return {
      get: () => timeoutOf(this.properties, this.parent?.timeout() ?? DEFAULT_TIMEOUT_MS),
      set: (duration) => {
        this.properties.timeout = toMilliseconds(duration, 'this.timeout()')
      },
    }
  }
}

/** A `describe` or an `it` while its file loads. */
export class MochaSuite extends Handle {
  constructor(private readonly declaration: Declaration) {
    super(declaration.title, declaration.parent, declaration.properties)
  }

  override get ctx(): object | undefined {
    return isBlock(this.declaration) ? this.declaration.values : super.ctx
  }

  get root(): boolean {
    return this.declaration.parent === undefined
  }

  /** Has no effect: `--bail` stops a run. */
  bail(_enabled?: boolean): this {
    return this
  }
}

/** Always the same object for one block, since code may keep values on it. */
export const suiteOf = memoize((block: Block): MochaSuite => new MochaSuite(block), new WeakMap())

/** A test or a hook while it runs. */
export class MochaRunnable extends Handle {
  constructor(
    readonly type: 'test' | 'hook',
    title: string,
    parentBlock: Block,
    private readonly attempt: CurrentAttempt,
    private readonly timeouts: Setting,
    /** True in `afterEach` and `after`. */
    private readonly bodyHasEnded: boolean,
  ) {
    super(title, parentBlock, attempt.context.properties)
  }

  protected override get timeoutSetting(): Setting {
    return this.timeouts
  }

  get file(): string {
    return this.attempt.definition.file
  }

  get state(): 'passed' | 'failed' | 'pending' | undefined {
    if (!this.bodyHasEnded) return undefined
    if (this.attempt.failed) return 'failed'
    return this.pending ? 'pending' : 'passed'
  }

  get pending(): boolean {
    return this.attempt.skipReason !== undefined
  }

  get err(): Error | undefined {
    return this.attempt.errors[0]
  }

  isPassed(): boolean {
    return this.state === 'passed'
  }

  isFailed(): boolean {
    return this.state === 'failed'
  }

  isPending(): boolean {
    return this.pending
  }

  /** Counts from 0. */
  currentRetry(): number {
    return this.attempt.context.attempt - 1
  }

  skip(reason?: string): never {
    return this.attempt.context.skip(reason)
  }
}
