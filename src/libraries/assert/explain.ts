/** Puts a mismatch into words: its path, both sides, and the value around it. */

import { unlessThrows } from '../../base/values/functions'
import { processMask } from '../../base/values/mask'
import { shorten } from '../../base/values/plain-text'
import { className, describeKey, describeProperty, describeValue, isIdentifier } from './describe-value'
import { AssertionError } from './failure'
import { typeName, typeText } from './guard'
import { GUARD_NAME, isGuard, isMatcher, type Mismatch, type PathStep } from './mismatch'
import { itemsOf } from './object-kind'

const MAX_PATH_STEPS = 24
const LEVELS_SHOWN = 4
const NEIGHBOURS = 2
const NEIGHBOUR_LENGTH = 60

export function toAssertionError(mismatch: Mismatch, label: string | undefined): AssertionError {
  const { expected, actual, path, whole, isSecret, cause } = mismatch
  const isValue = !isMatcher(expected) && !isGuard(expected)
  const context = isSecret || path.length === 0 ? '' : `\n\n${contextLines(mismatch).join('\n')}`
  const error = new AssertionError(`${label ? `${label}: ` : ''}${explain(mismatch)}${context}`, {
    expected: isValue ? expected : expectedText(mismatch),
    actual: isSecret ? typeName(actual) : actual,
    path: pathText(path),
    showDiff: isValue && !isSecret,
  })
  const hidden = { writable: true, configurable: true }
  // The name under which reporters, ours among them, look for the two sides of a diff.
  if (whole && error.showDiff) Object.defineProperty(error, 'matcherResult', { ...hidden, value: whole })
  if (cause !== undefined && !isSecret) Object.defineProperty(error, 'cause', { ...hidden, value: cause })
  return error
}

export function throwIfMistake({ mistake, path }: Mismatch, atCallSite = (error: Error): Error => error): void {
  if (mistake) throw atCallSite(new TypeError(`${path.length > 0 ? `${pathText(path)}: ` : ''}${mistake()}`))
}

/** `items[1].qty: expected a number greater than 0, but found 0` */
export function explain(mismatch: Mismatch): string {
  const { path } = mismatch
  const shown =
    path.length > MAX_PATH_STEPS
      ? `${pathText(path.slice(0, 8))} … ${path.length - 16} more … ${pathText(path.slice(-8))}`
      : pathText(path)
  return `${shown && `${shown}: `}${mismatchText(mismatch)}`
}

export function mismatchText(mismatch: Mismatch): string {
  const reason = mismatch.reason ? ` (${mismatch.reason()})` : ''
  return `expected ${expectedText(mismatch)}, but found ${foundText(mismatch)}${reason}`
}

export function pathText(path: readonly PathStep[]): string {
  return path.map(stepText).join('').replace(/^\./, '')
}

function stepText({ key, via }: PathStep): string {
  if (via === 'entry') return `.get(${describeValue(key, { maxLength: 40 })})`
  if (typeof key === 'string' && isIdentifier(key)) return `.${key}`
  return `[${describeValue(key, { maxLength: 60 })}]`
}

function expectedText({ expected, actual, absent }: Mismatch): string {
  if (absent === 'expected') return 'nothing'
  if (isMatcher(expected)) return shorten(expected.describe(), 400)
  return isGuard(expected) ? expected[GUARD_NAME] : describeAgainst(expected, actual)
}

function foundText({ expected, actual, absent, found, isSecret }: Mismatch): string {
  if (absent === 'actual') return 'nothing'
  if (isSecret) return `type ${typeText(actual)}`
  return found ? found() : describeAgainst(actual, expected)
}

/** Describes `value`. If both are long strings, it starts near their first difference. */
function describeAgainst(value: unknown, other: unknown): string {
  if (typeof value !== 'string' || typeof other !== 'string') return describeValue(value)
  const { mask } = processMask()
  const [text, otherText] = [mask(value), mask(other)]
  let same = 0
  while (same < text.length && text[same] === otherText[same]) same++
  if (same < 160) return describeValue(value)
  return `…${describeValue(text.slice(same - 30), { maxLength: 100 })} from character ${same - 30}`
}

/** The innermost containers on the path, each with a few members on either side of the one that failed. */
function contextLines(mismatch: Mismatch): string[] {
  const steps = mismatch.path.slice(-LEVELS_SHOWN)
  const found = mismatch.absent === 'actual' ? '(missing)' : describeValue(mismatch.actual, { maxLength: 80 })
  const marked = [`${found}   <-- here`]
  return unlessThrows(() => steps.reduceRight((inner, step) => expandContainer(step, inner), marked)) ?? marked
}

function expandContainer(step: PathStep, [first, ...rest]: string[]): string[] {
  const { count, at, line, label, brackets } = membersOf(step)
  const [start, end] = at < 0 ? [count - NEIGHBOURS, count] : [at - NEIGHBOURS, at + NEIGHBOURS + 1]
  // A gap takes a line too, so it never stands for one member.
  const from = start <= 1 ? 0 : start
  const to = end >= count - 1 ? count : end
  const lines = (index: number, limit: number): string[] =>
    Array.from({ length: Math.max(0, limit - index) }, (_, offset) => line(index + offset))
  const gap = (size: number): string[] => (size > 0 ? [`… ${size} more`] : [])
  const inside = [
    ...gap(from),
    ...lines(from, at < 0 ? count : at),
    `${label}${first}`,
    ...rest,
    ...(at < 0 ? [] : lines(at + 1, to)),
    ...gap(count - to),
  ]
  const name = className(step.parent).replace(/^(Object|Array)$/, '')
  return [`${name && `${name} `}${brackets[0]}`, ...inside.map((text) => `  ${text}`), brackets[1] as string]
}

/** `at` is the index of the step's key among the members, or -1. */
function membersOf({ parent, key, via }: PathStep) {
  const show = (value: unknown): string => describeValue(value, { maxLength: NEIGHBOUR_LENGTH })
  if (via === 'entry') {
    const map = parent as Map<unknown, unknown>
    const keys = [...map.keys()]
    const line = (index: number): string => `${show(keys[index])} => ${show(map.get(keys[index]))}`
    return { count: keys.length, at: keys.indexOf(key), line, label: `${show(key)} => `, brackets: '{}' }
  }
  if (typeof key === 'number' && (via === 'item' || Array.isArray(parent) || ArrayBuffer.isView(parent))) {
    const items = via === 'item' ? itemsOf(parent as Iterable<unknown>) : (parent as unknown[])
    const line = (index: number): string => describeProperty(items, index, NEIGHBOUR_LENGTH)
    return { count: items.length, at: key < items.length ? key : -1, line, label: '', brackets: '[]' }
  }
  const keys = Object.keys(parent)
  const line = (index: number): string =>
    `${describeKey(keys[index] as string)}: ${describeProperty(parent, keys[index] as string, NEIGHBOUR_LENGTH)}`
  const label = `${describeKey(key as PropertyKey)}: `
  return { count: keys.length, at: keys.indexOf(String(key)), line, label, brackets: '{}' }
}
