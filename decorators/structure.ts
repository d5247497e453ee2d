/** The decorators that say which methods are tests, how many tests each makes, and what a class needs. */
import { type AnyClass, kindOf } from '../src/model/values'
import {
  bareOrCalled,
  calledOnly,
  type FieldDecorator,
  type MethodDecorator,
  type TestDecorator,
  targetOf,
  testDecorator,
} from './define'
import type { Row } from './metadata'

/** Marks a test. In a class that uses it, a method with no decorator is not a test. */
export const test: TestDecorator & ((title?: string) => TestDecorator) = bareOrCalled((title?: string) => {
  if (title !== undefined && typeof title !== 'string') {
    throw new TypeError(`@test takes a title as text, but got ${kindOf(title)}. For describe and it, use 'staf/suite'.`)
  }
  return testDecorator('test', (marks) => {
    marks.declared = true
    if (title) marks.title = title
  })
})

/** Marks a method that is not a test. */
export const helper: MethodDecorator & (() => MethodDecorator) = bareOrCalled(() => (...args: unknown[]): void => {
  const { key, metadata } = targetOf('helper', args, ['method'])
  metadata.helpers.add(String(key))
})

/** Makes a test for each row. A row's keys join `provided`. */
export const each: (rows: readonly object[]) => TestDecorator = calledOnly('each', (rows: readonly object[]) => {
  if (!Array.isArray(rows)) throw new TypeError(`@each takes an array of row objects, but got ${kindOf(rows)}.`)
  if (rows.length === 0)
    throw new TypeError('@each got no rows, so its test would vanish. Give it a row, or use @skip.')
  const wrong = rows.findIndex((row) => kindOf(row) !== 'an object')
  if (wrong >= 0) {
    throw new TypeError(`@each: row ${wrong + 1} is ${kindOf(rows[wrong])}. Write each row as an object: { value: 1 }.`)
  }
  return testDecorator('each', (marks) => marks.tables.unshift(rows as Row[]))
})

/** Fills a field with a fixture, by name, or with this attempt's instance of a class. */
export function inject(token: string | AnyClass): FieldDecorator {
  if (typeof token !== 'string' && typeof token !== 'function') {
    const hint = 'If a class is undefined here, two files import each other.'
    throw new TypeError(`@inject(...) takes a fixture's name or a class, but got ${kindOf(token)}. ${hint}`)
  }
  return (...args: unknown[]): void => {
    const { key, metadata, set } = targetOf('inject', args, ['field'])
    const assign = (instance: object, value: unknown): void => void Reflect.set(instance, key, value)
    metadata.injections.push({ token, field: key, set: set ?? assign })
  }
}
