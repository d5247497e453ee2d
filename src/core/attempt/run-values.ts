/** The values that are made once in a run: an attempt's side, and the store in the process that owns the run. */
import { deserializeError } from '../../base/errors/deserialize'
import { plainError, recordError } from '../../base/errors/error-record'
import type { CurrentAttempt } from '../../base/globals/current-attempt'
import { withProject } from '../../base/model/definition'
import type { RunAnswer, RunQuestion, RunValue } from '../../base/model/run-values'
import type { TestContext } from '../../base/model/test'
import { isSmallEnough } from '../../base/values/to-json'
import { describeType, isPlainObject } from '../../base/values/type-checks'
import { skipReasonOf } from './context'

// Saved before a test can replace them.
const { parse, stringify } = JSON

/** Gives a copy of the value under `key`, calling `build` only if no attempt of this project has done so. */
export async function oncePerRun(
  requester: CurrentAttempt,
  callStore: (question: RunQuestion) => Promise<RunAnswer>,
  { name, build, again }: { name: string; build(): unknown; again: boolean },
): Promise<unknown> {
  const key = withProject(name, requester.definition.project)
  const answer = await callStore({ kind: 'claim', key, again })
  if (!('isClaimed' in answer)) return readRunValue(answer, requester.context)
  const publish = (value?: RunValue): unknown => callStore({ kind: 'publish', key, value })
  // If `build` outlives the attempt, the waiting attempts must not hang. A second publish does nothing.
  requester.context.onCleanup(() => void publish())
  if (requester.ended) return undefined
  try {
    const json = toJsonText(await build(), name)
    publish({ json })
    return readRunValue({ json }, requester.context)
  } catch (thrown) {
    publish(skipReasonOf(thrown) === undefined ? { error: recordError(thrown) } : undefined)
    throw thrown
  }
}

/** A new copy of the value. Throws the error, or skips the test, if building it ended that way. */
export function readRunValue(value: RunValue, t: TestContext): unknown {
  if ('error' in value) throw deserializeError(value.error)
  if ('skipReason' in value) t.skip(value.skipReason)
  return value.json === undefined ? undefined : parse(value.json)
}

/** Throws if JSON would change the value, so that it is the same with and without workers. */
export function toJsonText(value: unknown, name: string): string | undefined {
  if (value === undefined) return undefined
  const problem = isSmallEnough(value) ? findNonJson(value, name, []) : 'it is too large, or nested too deeply'
  if (problem === undefined) return stringify(value)
  const fix = 'Give plain data, such as an id or a token, and make the object in a fixture of a narrower scope.'
  throw plainError('FixtureError', `"${name}" is shared by the whole run, so it must be JSON, but ${problem}. ${fix}`)
}

function findNonJson(value: unknown, path: string, parents: unknown[]): string | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return undefined
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : `${path} is ${value}`
  if (parents.includes(value)) return `${path} is circular`
  if (!Array.isArray(value) && !isPlainObject(value)) {
    const className = typeof value === 'object' && value.constructor?.name
    return `${path} is ${className ? `an instance of ${className}` : describeType(value).replace('nothing', 'undefined')}`
  }
  const parts = Array.isArray(value)
    ? Array.from(value, (item, index) => [`${path}[${index}]`, item])
    : Object.entries(value).flatMap(([key, item]) => (item === undefined ? [] : [[`${path}.${key}`, item]]))
  for (const [at, item] of parts) {
    const problem = findNonJson(item, at, [...parents, value])
    if (problem) return problem
  }
  return undefined
}

export type StoreQuestion = Exclude<RunQuestion, { kind: 'fixture' | 'feature' }>

interface StoredValue {
  /** Set while the value is being made. */
  builder: object | undefined
  value: Promise<RunValue | undefined>
  settle(value: RunValue | undefined): void
}

export class RunValueStore {
  private readonly entries = new Map<string, StoredValue>()
  private readonly ended = new WeakSet<object>()

  /** `requester` stands for one attempt. */
  async answer(requester: object, question: StoreQuestion): Promise<RunAnswer> {
    if (question.kind === 'claim') return this.claim(requester, question.key, question.again)
    this.publish(requester, question.key, question.value)
    return {}
  }

  /** The attempt is over, or its process has died. The next waiting attempt builds what it was building. */
  abandon(requester: object): void {
    if (this.entries.size === 0) return
    this.ended.add(requester)
    for (const key of this.entries.keys()) this.publish(requester, key, undefined)
  }

  private async claim(requester: object, key: string, again: boolean): Promise<RunAnswer> {
    for (let entry = this.entries.get(key); entry && !(again && !entry.builder); entry = this.entries.get(key)) {
      const value = await entry.value
      if (value) return value
    }
    if (this.ended.has(requester)) return {}
    let settle!: StoredValue['settle']
    const value = new Promise<RunValue | undefined>((resolve) => {
      settle = resolve
    })
    this.entries.set(key, { builder: requester, value, settle })
    return { isClaimed: true }
  }

  /** Waiting attempts get a failure too, but it is not stored. */
  private publish(requester: object, key: string, value: RunValue | undefined): void {
    const entry = this.entries.get(key)
    if (entry?.builder !== requester) return
    entry.builder = undefined
    if (!value || 'error' in value || 'skipReason' in value) this.entries.delete(key)
    entry.settle(value)
  }
}
