/** The decorators that say which methods are tests, and how many tests each makes. */

import type { RowTable } from '../src/base/model/rows'
import {
  checkMarks,
  checkProperties,
  mergeProperties,
  type Properties,
  readSwitch,
  SWITCH_PROPERTIES,
  splitRow,
  withRowProperties,
} from '../src/base/values/properties'
import { describeType, isClass, isPlainObject, isThenable } from '../src/base/values/type-checks'
import {
  type ClassDecorator,
  type MethodDecorator,
  optionalCall,
  requiredCall,
  type TestDecorator,
  targetOf,
  testDecorator,
} from './define'
import type { Each } from './row-types'

/** Marks a test. In a class that uses it, a method with no decorator is not a test. */
export const test: TestDecorator & ((title?: string) => TestDecorator) = optionalCall((title?: string) => {
  if (title !== undefined && typeof title !== 'string') {
    throw new TypeError(
      `@test takes a title as text, but got ${describeType(title)}. For describe and it, use 'staf/suite'.`,
    )
  }
  return testDecorator('test', (annotations) => {
    annotations.hasTest = true
    if (title) annotations.title = title
  })
})

/** Makes a class's tests the steps of one story: in order, on one instance, and retried as a whole. */
export const scenario: ClassDecorator & (() => ClassDecorator) = optionalCall((...args: unknown[]) => {
  if (args.length > 0) throw new TypeError('@scenario takes no arguments. For a title, use @property.')
  return testDecorator('scenario', (annotations) => void Object.assign(annotations, { isScenario: true }), ['class'])
})

/** Marks a method that is not a test. */
export const helper: MethodDecorator & (() => MethodDecorator) = optionalCall(() => (...args: unknown[]): void => {
  const { key, metadata } = targetOf('helper', args, ['method'])
  metadata.helpers.add(String(key))
})

/** Makes a test for each row of an array, or of what a provider gives. A row's keys join `provided`. */
export const each = requiredCall(
  'each',
  (rows: unknown, ...further: unknown[]) => {
    if (further.some((given) => Object(given) === given))
      throw new TypeError('@each takes one table. Put all its rows in one array, or stack @each to multiply tables.')
    if (typeof rows !== 'function') checkRows(rows)
    return testDecorator('each', (annotations) => annotations.tables.unshift(rows as RowTable))
  },
  // A provider written with `function` has a prototype, as the class under a bare `@each` does.
  (args) => args.length === 1 && !isClass(args[0]),
) as Each

function checkRows(rows: unknown): void {
  if (isThenable(rows))
    throw new TypeError('@each got a promise. Pass the function that returns it, without calling it.')
  if (!Array.isArray(rows)) {
    throw new TypeError(
      `@each takes an array of row objects, or a function that gives one, but got ${describeType(rows)}.`,
    )
  }
  const wrong = rows.findIndex((each) => describeType(each) !== 'an object')
  if (wrong >= 0) {
    throw new TypeError(
      `@each: row ${wrong + 1} is ${describeType(rows[wrong])}. Write each row as an object: { value: 1 }.`,
    )
  }
}

/** A row of `@each` with properties of its own, such as `tags`, `skip` or `timeout`. */
export function row<const Data extends object>(data: Data, properties: Record<string, unknown>): Data {
  if (describeType(data) !== 'an object' || !isPlainObject(properties)) {
    throw new TypeError(
      "row takes two objects, the row and its properties: row({ country: 'CH' }, { tags: ['slow'] }).",
    )
  }
  const own = { ...properties }
  // They often come from cells, where FALSE is text.
  for (const key of SWITCH_PROPERTIES) if (key in own) own[key] = readSwitch(own[key])
  checkProperties(own, 'row')
  checkMarks(own, 'row')
  const given = splitRow(data)
  const merged: Properties = mergeProperties({ ...given.properties }, own)
  return withRowProperties(given.data, merged) as Data
}
