/** Calls a body or a hook as Mocha, Jest and Vitest do, and still passes the fixtures that it destructures. */

import { currentAttempt, currentTest } from '../../base/globals/current-attempt'
import type { FixtureRequest } from '../../base/model/definition'
import type { TestContext } from '../../base/model/test'
import { type AnyFunction, fieldOf, isThenable } from '../../base/values/type-checks'
import { type Done, parameterRole, untilDone } from '../../core/attempt/callback'
import { NO_REQUESTS, type ParameterShape, parameterAt } from '../../core/attempt/fixtures/signature'
import { DONE_NAME, rejectGenerator, type ToCallable } from '../../libraries/suite/callable'
import type { TableRow } from '../../libraries/suite/each-table'

/** The members of Vitest's test context. */
const CONTEXT: Record<string, (t: TestContext) => unknown> = {
  expect: () => Reflect.get(globalThis, 'expect'),
  task: (t) => ({ type: 'test', name: t.properties.testName, meta: {} }),
  skip: (t) => (condition?: unknown, reason?: string) => {
    if (condition !== false) t.skip(typeof condition === 'string' ? condition : reason)
  },
  signal: (t) => t.signal,
  onTestFinished: () => onTestFinished,
  onTestFailed: () => onTestFailed,
}

export function onTestFinished(callback: () => unknown): void {
  currentTest().onCleanup(callback)
}

export function onTestFailed(callback: (context: object) => unknown): void {
  const attempt = currentAttempt()
  currentTest().onCleanup(() => attempt?.failed && callback({ task: { result: { errors: attempt.errors } } }))
}

/** `onResult` gets what the function returned. That is never a failure, since Chai returns the errors that it expects. */
export function callableFactory(onResult?: (value: unknown, fn: AnyFunction, t: TestContext) => void): ToCallable {
  return (fn, label, createThis, tableRow) => {
    rejectGenerator(fn, label)
    const values = tableRow?.values ?? []
    const parameter = parameterAt(fn, values.length)
    const besideRow = fixturesBesideRow(fn, tableRow)
    const invoke = (provided: unknown, t: TestContext, ...more: unknown[]): unknown => {
      const asked = besideRow.map(({ name }) => [name, fieldOf(provided, name)])
      const given = besideRow.length === 0 ? values : [{ ...Object.fromEntries(asked), ...tableRow?.row }]
      const value: unknown = Reflect.apply(fn, createThis(), [...given, ...more])
      if (!isThenable(value)) return onResult?.(value, fn, t)
      return Promise.resolve(value).then((awaited) => onResult?.(awaited, fn, t))
    }
    if (takesCallback(fn, parameter, values.length)) {
      return {
        fixtureRequests: besideRow,
        takesDone: true,
        call: (provided, t) => withDone((done) => invoke(provided, t, done, t)),
      }
    }
    if (parameter.kind !== 'name' && parameter.kind !== 'pattern') return { fixtureRequests: besideRow, call: invoke }
    const own = parameter.kind === 'pattern' ? parameter.fixtureRequests : NO_REQUESTS
    const takesDone = own.some(({ name }) => name === 'done')
    const fixtureRequests = own
      .filter(({ name }) => name !== 'done')
      .map(({ name, optional }) => ({ name, optional: optional || Object.hasOwn(CONTEXT, name) }))
    const callWith = (provided: unknown, t: TestContext, done?: Done): unknown =>
      invoke(provided, t, contextOf(provided, t, done), t)
    return {
      fixtureRequests: [...besideRow, ...fixtureRequests],
      takesDone,
      call: (provided, t) => (takesDone ? withDone((done) => callWith(provided, t, done)) : callWith(provided, t)),
    }
  }
}

/** Mocha and Jest take any falsy value for success. */
function withDone(call: (done: Done) => unknown): Promise<void> {
  return untilDone((done) => call((error) => done(error || undefined)))
}

/**
 * To Mocha and Jest, any parameter is the callback. To staf and Vitest it is an object, so the function's source decides.
 * A wrong "yes" times out and a wrong "no" could pass too early, so a doubtful case is a callback.
 */
function takesCallback(fn: AnyFunction, parameter: ParameterShape, index: number): boolean {
  // A bound or wrapped function shows no parameters, but may have a length.
  if (parameter.kind !== 'name') return parameter.kind !== 'pattern' && fn.length > index
  if (DONE_NAME.test(parameter.name)) return true
  if (fn.length <= index) return false
  const role = parameterRole(fn, parameter.name)
  return role === 'callback' || (role === 'passed' && !/^(provided|ctx|context)\d*$/.test(parameter.name))
}

/** Names that the function destructures from its row, but that no row has. */
function fixturesBesideRow(fn: AnyFunction, tableRow: TableRow | undefined): readonly FixtureRequest[] {
  const first = tableRow?.row && parameterAt(fn, 0)
  if (first?.kind !== 'pattern') return NO_REQUESTS
  return first.fixtureRequests
    .filter(({ name }) => !tableRow?.table.some((row) => name in Object(row)))
    .map(({ name }) => ({ name, optional: true }))
}

/** `provided`, then Vitest's context, then `t`. Vitest's hooks pass values to the test by setting them on it. */
function contextOf(provided: unknown, t: TestContext, done: Done | undefined): object {
  return new Proxy(Object(provided), {
    get(target, key) {
      if (key === 'done' && done) return done
      if (key in target) return target[key]
      return Object.hasOwn(CONTEXT, key) ? CONTEXT[key as string]?.(t) : Reflect.get(t, key)
    },
  })
}
