/** Reads, merges and checks the properties that mean something to staf. */

import { ROW_PROPERTIES } from '../globals/shared-state'
import { toMilliseconds } from './duration'
import { NO_RETRIES, readRetryPolicy } from './retry-policy'
import { showValue } from './to-json'
import { isThenable } from './type-checks'

/** A title is part of a test's id, which is stored and sent with every event. */
const MAX_TITLE_LENGTH = 100_000

export type Properties = Record<string, unknown>

/** Properties whose values add up, where any other is replaced. */
export const LIST_PROPERTIES = ['tags', 'locks', 'dependsOn']

const NO_NAMES: readonly string[] = []

/** A list property, which a suite may also set to a single name. */
export function namesIn(value: unknown): readonly string[] {
  if (value === undefined || value === null) return NO_NAMES
  return Array.isArray(value) ? value : [value as string]
}

/** Merges `over` into `target`, in place. */
export function mergeProperties<Target extends Properties>(target: Target, over: Properties): Target {
  for (const key of Object.keys(over)) {
    const value = LIST_PROPERTIES.includes(key)
      ? [...new Set([...namesIn(target[key]), ...namesIn(over[key])])]
      : over[key]
    ;(target as Properties)[key] = value
  }
  return target
}

/** The reason behind `skip`, `todo`, `failing` or `quarantine`: empty if none is given, undefined if it is off. */
export function reasonOf(value: unknown): string | undefined {
  if (!value) return undefined
  return typeof value === 'string' ? value : ''
}

const MARKS = ['skip', 'only', 'todo', 'failing', 'quarantine']
export const SWITCH_PROPERTIES = [...MARKS, 'serial', 'exclusive']

/** Reads a cell of an on/off property, also as a spreadsheet in another language saves it. Other text stays, as a reason. */
export function readSwitch(cell: unknown): unknown {
  if (typeof cell !== 'string') return cell
  const text = cell.normalize('NFKC').trim()
  if (/^(|false|no?|off|0([.,]0+)?|falsch|faux|falso|onwaar)$/i.test(text)) return false
  return /^(true|y(es)?|on|1([.,]0+)?|wahr|vrai|verdadero|waar)$/i.test(text) || cell
}

/** Throws a TypeError that names `owner` if a property that staf acts on has a value it cannot use. */
export function checkProperties(properties: Properties, owner: string): void {
  if (owner.length > MAX_TITLE_LENGTH) {
    throw new TypeError(
      `${showValue(owner, 80)}: a title may have ${MAX_TITLE_LENGTH} characters, and this has ${owner.length}.`,
    )
  }
  const { timeout, retries, exclusive, locks, dependsOn } = properties
  if (timeout !== undefined) toMilliseconds(timeout, `${owner}: timeout`)
  if (retries !== undefined) readRetryPolicy(retries, NO_RETRIES, `${owner}: retries`)
  if (exclusive !== undefined && typeof exclusive !== 'boolean' && exclusive !== 'class') {
    throw new TypeError(`${owner}: exclusive: expected true, false or 'class', but got ${showValue(exclusive)}.`)
  }
  if (locks !== undefined) checkNames(locks, `${owner}: locks`)
  if (dependsOn !== undefined) checkNames(dependsOn, `${owner}: dependsOn`)
}

/** A function or a promise would always count as true, and so skip or excuse its test. */
export function checkMarks(properties: Properties, owner: string): void {
  for (const key of MARKS) {
    const value = properties[key]
    if (typeof value !== 'function' && !isThenable(value)) continue
    const got = typeof value === 'function' ? 'a function. Call it' : 'a promise. Await it'
    throw new TypeError(`${owner}: ${key} takes true or a reason, but got ${got}, or use t.skip().`)
  }
}

export function checkNames(value: unknown, what: string): void {
  if (namesIn(value).every((name) => typeof name === 'string' && name !== '')) return
  throw new TypeError(`${what}: expected names as text, but got ${showValue(value)}.`)
}

/** A timeout of 0 means none, as in other runners. */
export function timeoutOf(properties: Properties, fallback: number): number {
  return (properties.timeout === undefined ? fallback : toMilliseconds(properties.timeout, 'timeout')) || Infinity
}

type Row = Record<string, unknown>

/** Keeps a row's properties on the row, under an enumerable symbol so that `{ ...row }` keeps them too. */
export function withRowProperties(data: Row, properties: Properties | undefined): Row {
  return properties ? { ...data, [ROW_PROPERTIES]: properties } : data
}

/** `data` is a copy. */
export function splitRow(row: object): { data: Row; properties: Properties | undefined } {
  const { [ROW_PROPERTIES]: properties, ...data } = row as { [ROW_PROPERTIES]?: Properties }
  return { data, properties }
}
