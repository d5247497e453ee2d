/** Reads the parameters of a test body or a hook: which fixtures it requests, and whether it takes `done`. */

import type { ClassFixtures, FixtureRequest } from '../../base/model/definition'
import type { TestContext } from '../../base/model/test'
import { type AnyFunction, isGeneratorFunction } from '../../base/values/type-checks'
import { type Done, parameterRole, untilDone } from '../../core/attempt/callback'
import { NO_REQUESTS, type ParameterShape, parameterAt } from '../../core/attempt/fixtures/signature'
import type { TableRow } from './each-table'

export interface Callable {
  fixtureRequests: readonly FixtureRequest[]
  takesDone?: boolean
  /** Of a body: fixtures that come with it, under those of its blocks. */
  fixtures?: ClassFixtures
  /** Of a body: built first. The others are then built just before the hook or body that asks for them. */
  earlyFixtureRequests?: readonly FixtureRequest[]
  /** See `SuiteHook`. */
  takesTestFixtures?: boolean
  call(provided: unknown, t: TestContext): unknown
}

/** `label` names the call in messages, and `createThis` gives the `this` of one call. */
export type ToCallable = (fn: AnyFunction, label: string, createThis: () => unknown, tableRow?: TableRow) => Callable

/** The compiler adds a number to a name that shadows another. */
export const DONE_NAME = /^done\d*$/

export const toCallable: ToCallable = (fn, label, createThis, tableRow) => {
  rejectGenerator(fn, label)
  // The keys of a row object are merged into `provided`. Any other row is passed before it.
  const row = tableRow?.row
  const values = row ? [] : (tableRow?.values ?? [])
  const [first, second] = [parameterAt(fn, values.length), parameterAt(fn, values.length + 1)]
  // A function that collects a row with `...args` gets only the row.
  const takesMore = values.length === 0 || first.kind === 'name' || first.kind === 'pattern'
  const call = (...more: unknown[]): unknown =>
    Reflect.apply(fn, createThis(), takesMore ? [...values, ...more] : values)
  const fixtureRequests = first.kind === 'pattern' ? first.fixtureRequests : NO_REQUESTS

  if (isDone(fn, first, label, row !== undefined))
    return { fixtureRequests, takesDone: true, call: (_provided, t) => untilDone((done) => call(done, t)) }
  // Jest passes `done` after a row's object.
  if (isDone(fn, second, label))
    return { fixtureRequests, takesDone: true, call: (provided) => untilDone((done) => call(provided, done)) }
  if (!fixtureRequests.some(({ name }) => name === 'done') || (row && 'done' in row)) return { fixtureRequests, call }
  return {
    fixtureRequests: fixtureRequests.filter(({ name }) => name !== 'done'),
    takesDone: true,
    call: (provided, t) => untilDone((done) => call(withDone(provided, done), t)),
  }
}

export function rejectGenerator(fn: AnyFunction, label: string): void {
  if (isGeneratorFunction(fn)) {
    throw new TypeError(`${label} got a generator, whose code would never run. Make it async.`)
  }
}

function isDone(fn: AnyFunction, parameter: ParameterShape, label: string, isRow = false): boolean {
  if (parameter.kind !== 'name') return false
  if (DONE_NAME.test(parameter.name)) return true
  if (isRow || parameterRole(fn, parameter.name) !== 'callback') return false
  throw new TypeError(`${label} would end without waiting for "${parameter.name}". Name the callback "done".`)
}

/** The hooks and the body of a test share `provided`, and each has its own `done`. */
function withDone(provided: unknown, done: Done): unknown {
  return new Proxy(Object(provided), { get: (target, key) => (key === 'done' ? done : target[key]) })
}
