/** What outlives an attempt: shared fixtures and `beforeAll` state, each under the key of its scope. */
import { fileScope, type Suite } from '../model/definition'
import type { TestContext } from '../model/test-context'
import type { Attempt, Finalizer } from './attempt'
import type { Scope } from './fixture'

const WORKER_SCOPE = 'worker'

export interface OpenScope {
  key: string
  /** Fixtures that are built or being built, by name. */
  fixtures: Map<string, Promise<{ value: unknown }>>
  finalizers: Finalizer[]
  /** The attempt that last used the scope, whose test and timeout its teardown borrows. */
  lastUser: Attempt
  suite?: Suite
  /** The run of each `beforeAll` hook so far. */
  setUp?: { hooks: Promise<unknown>[]; failure?: { error: unknown } }
}

/** The `t` of work that serves a whole scope: its cleanups wait for the scope's end, not for this attempt's. */
export function contextIn({ finalizers }: OpenScope, { context }: Attempt): TestContext {
  const onCleanup: TestContext['onCleanup'] = (run) => {
    if (typeof run === 'function') finalizers.push({ phase: 'teardown', label: 'a cleanup', run })
    else context.onCleanup(run)
  }
  return Object.assign(Object.create(context), { onCleanup })
}

export class Scopes {
  private readonly open = new Map<string, OpenScope>()

  enter(key: string, attempt: Attempt): OpenScope {
    const scope = this.open.get(key) ?? { key, fixtures: new Map(), finalizers: [], lastUser: attempt }
    scope.lastUser = attempt
    this.open.set(key, scope)
    return scope
  }

  enterFor(scope: Exclude<Scope, 'test'>, attempt: Attempt, suite?: Suite): OpenScope {
    const { definition, request } = attempt
    const file = fileScope(definition.file)
    const keys = {
      class: (suite ?? definition.suites.at(-1))?.key ?? file,
      file,
      thread: `thread:${request.threadID}`,
      worker: WORKER_SCOPE,
    }
    return this.enter(keys[scope], attempt)
  }

  get(key: string): OpenScope | undefined {
    return this.open.get(key)
  }

  leave(key: string): void {
    this.open.delete(key)
  }

  /** The scope to close next at the end of a run: narrow before wide, and the newest first. */
  narrowest(): string | undefined {
    const width = ({ key }: OpenScope): number =>
      key === WORKER_SCOPE ? 3 : key.startsWith('thread:') ? 2 : key.startsWith('file:') ? 1 : 0
    return [...this.open.values()].reverse().sort((a, b) => width(a) - width(b))[0]?.key
  }
}
