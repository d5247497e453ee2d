/** An attempt's side of the values that are made once in a run. */
import { deserializeError } from '../../base/errors/deserialize'
import { plainError, recordError } from '../../base/errors/error-record'
import { withProject } from '../../base/model/definition'
import type { RunAnswer, RunQuestion, RunValue } from '../../base/model/run-values'
import type { TestContext } from '../../base/model/test-context'
import { isSmallEnough } from '../../base/values/to-json'
import { describeType, isPlainObject } from '../../base/values/type-checks'
import { skipReasonOf } from './context'

// Saved before a test can replace them.
const { parse, stringify } = JSON

interface Asker {
  readonly context: TestContext
  readonly definition: { project?: string | undefined }
  readonly ended: boolean
}

/** Gives a copy of the value under `key`, calling `build` only if no attempt of this project has done so. */
export async function oncePerRun(
  asker: Asker,
  ask: (question: RunQuestion) => Promise<RunAnswer>,
  { name, build, again }: { name: string; build(): unknown; again: boolean },
): Promise<unknown> {
  const key = withProject(name, asker.definition.project)
  const answer = await ask({ kind: 'claim', key, again })
  if (!('isClaimed' in answer)) return readRunValue(answer, asker.context)
  const publish = (value?: RunValue): unknown => ask({ kind: 'publish', key, value })
  // If `build` outlives the attempt, those who wait must not wait for ever. A second publish does nothing.
  asker.context.onCleanup(() => void publish())
  if (asker.ended) return undefined
  try {
    const json = toJsonText(await build(), name)
    publish({ json })
    return readRunValue({ json }, asker.context)
  } catch (thrown) {
    publish(skipReasonOf(thrown) === undefined ? { error: recordError(thrown) } : undefined)
    throw thrown
  }
}

/** A new copy of the value. Throws the error, or skips the test, if that is how its making ended. */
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
