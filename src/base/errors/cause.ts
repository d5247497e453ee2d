/** Tells which errors have one cause: within a run, and from one run, machine or environment to another. */
import type { ErrorRecord, TestInfo } from '../model/events'
import { escapeRegExp, plainText } from '../values/plain-text'
import { withShortCallLog } from './error-record'
import { firstUserFrame, relativeFile } from './stack-frames'

export interface Cause {
  /** The same for errors of one cause. */
  key: string
  /** The error's type. */
  name: string
  /** The message, with `<id>` and `<n>` for ids and numbers. */
  pattern: string
  /** `file:line` of the first user frame, or empty. */
  place: string
  /** The HTTP statuses that the error names. */
  statuses: string[]
}

const MAX_PATTERN_LENGTH = 1000
const MAX_STORED_LENGTH = 200
/** staf's timeout messages start with the test's name, which must be removed for them to group. */
const TIMED_OUT_TEST = /^.*(?= timed out after \d)/
/** As in an HTTP header, `Thu, 24 Dec`, and in a `Date` as text, `Thu Dec 24`. */
const DAY_IN_WORDS = /\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)(?:, \d\d [A-Z][a-z]{2}| [A-Z][a-z]{2} \d\d)\b/g
const ORIGIN = /\b(?:http|ws)s?:\/\/[^\s/'"`]+/g

export function causeOf(error: ErrorRecord, root: string): Cause {
  const frame = firstUserFrame(error)
  const place = frame ? `${relativeFile(frame.file, root)}:${frame.line}` : ''
  const message = portableMessage(error, root)
  const isOwnTimeout = error.name === 'TimeoutError' && !frame
  const pattern = messagePattern(isOwnTimeout ? message.replace(TIMED_OUT_TEST, '<test>') : message)
  const statuses = httpStatuses(message, error.fields)
  // A random hexadecimal id is sometimes all digits, so the key does not tell ids from numbers.
  const key = [error.name, pattern.replaceAll('<id>', '<n>'), place, ...statuses].join('\n')
  return { key, name: error.name, pattern, place, statuses }
}

type TestPlace = Pick<TestInfo, 'file' | 'line'>

/** The comparison, quarantine and each store ask for the same errors, of which an outage leaves thousands. */
const fingerprints = new WeakMap<ErrorRecord, { test: TestPlace; fingerprint: string }>()

/**
 * What history keeps of a cause: two hashes, of which a later error must match one. The first has the frame's line.
 * The second survives lines that are added above: it has the distance from the test, or else the function and exact message.
 */
export function fingerprintOf(error: ErrorRecord, test: TestPlace, root: string): string {
  const known = fingerprints.get(error)
  if (known?.test === test) return known.fingerprint
  const fingerprint = computeFingerprint(error, test, root)
  fingerprints.set(error, { test, fingerprint })
  return fingerprint
}

function computeFingerprint(error: ErrorRecord, test: TestPlace, root: string): string {
  // Another environment has other hosts.
  const message = portableMessage(error, root).replace(ORIGIN, '<origin>')
  const { name, pattern, statuses } = causeOf({ ...error, message }, root)
  const what = [name, pattern.replaceAll('<id>', '<n>'), ...statuses]
  const frame = firstUserFrame(error)
  if (!frame) return hash(what)
  const file = relativeFile(frame.file, root)
  // The path of a file outside the root differs between machines.
  const shortFile = file === frame.file ? file.split(/[\\/]/).slice(-2).join('/') : file
  const callee = /^at (.*?) \(/.exec(frame.text)?.[1]
  const moved = file === test.file ? [frame.line - test.line] : [callee, frame.column, message]
  return `${hash([...what, shortFile, frame.line])} ${hash([...what, shortFile, 'moved', ...moved])}`
}

/** `known` holds fingerprints, separated by spaces. */
export function hasCause(known: string, error: ErrorRecord, test: TestPlace, root: string): boolean {
  return sharesHash(known, fingerprintOf(error, test, root)) || known.includes(textFingerprint(storedErrorText(error)))
}

export function sharesHash(a: string, b: string): boolean {
  return b.split(' ').some((each) => a.includes(each))
}

/** An error as history quotes it. */
export function storedErrorText({ name, message, cause }: ErrorRecord): string {
  // "fetch failed" says nothing without the code of its cause.
  const code = cause?.fields?.code
  const suffix = typeof code === 'string' && !message.includes(code) && code !== 'ERR_ASSERTION' ? ` (${code})` : ''
  const text = `${name}: ${withShortCallLog(message.slice(0, 10 * MAX_STORED_LENGTH))}${suffix}`
  return text.replace(/\s+/g, ' ').slice(0, MAX_STORED_LENGTH).trim()
}

/** For a failure that an earlier release recorded, of which history has only `storedErrorText`. */
export function textFingerprint(stored: string): string {
  // It did not store the code.
  const text = stored.replace(/ \([A-Z_]+\)$/, '')
  return hash(['text', messagePattern(text).replaceAll('<id>', '<n>'), ...httpStatuses(text)])
}

/** The text with each path under `root` moved under `newRoot`, and written with forward slashes. */
export function withRootReplaced(text: string, root: string, newRoot: string): string {
  const parts = root.split(/[\\/]/).filter(Boolean)
  if (parts.length === 0 || !text.includes(parts.at(-1) as string)) return text
  // A root such as /app is also the start of many URL paths, so there only a file's name counts.
  const rest = parts.length > 1 ? '(?![\\w.-])' : '(?=[\\\\/][^\\s\'"]*\\.\\w)'
  const paths = new RegExp(`(?<![\\w.-])/?${parts.map(escapeRegExp).join('[\\\\/]+')}${rest}([^\\s'"]*)`, 'g')
  return text.replace(paths, (_, tail: string) => newRoot + tail.replace(/\\+/g, '/'))
}

function portableMessage({ message }: ErrorRecord, root: string): string {
  return plainText(withRootReplaced(message.slice(0, 4 * MAX_PATTERN_LENGTH), root, '.').slice(0, MAX_PATTERN_LENGTH))
}

/** FNV-1a with two primes, as 14 characters. It is part of the stored history, so it must not change. */
function hash(parts: unknown[]): string {
  const text = parts.join('\n')
  const half = (prime: number): string => {
    let state = 0x811c9dc5
    for (let index = 0; index < text.length; index++) state = Math.imul(state ^ text.charCodeAt(index), prime)
    return (state >>> 0).toString(36).padStart(7, '0')
  }
  return half(0x01000193) + half(0x5bd1e995)
}

export function withoutUuids(text: string): string {
  return text.replace(/\b[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\b/gi, '<id>')
}

/** An id is a UUID, or a word of six or more characters that mixes letters and digits. */
function messagePattern(message: string): string {
  return withoutUuids(withShortCallLog(message))
    .replace(DAY_IN_WORDS, '<date>')
    .replace(/[a-z0-9]{6,}/gi, (word) => (isId(word) ? '<id>' : word))
    .replace(/\d+(?:\.\d+)*/g, '<n>')
    .replace(/\s+/g, ' ')
    .trim()
}

/** `order12` and `1500ms` are a word with a number, and keep their word. */
function isId(word: string): boolean {
  if (/^[0-9a-f]+$/i.test(word)) return /[a-f]/i.test(word) && (word.length >= 8 || /\d/.test(word))
  return /\d/.test(word) && !/^(?:[a-z]+\d+|\d+[a-z]{1,3})$/i.test(word)
}

const STATUS = /^(?:20[0-46]|30[1-478]|40\d|41[0-35]|42[2-4689]|431|451|50[0-478]|511|52[0-4])$/
/** A number that stands alone: not in a path, an id, a version or a duration. */
const NUMBER = /(?<![\w/#.=-]|\S:)\d+(?![\w/%-]|\.\d| ms)|(?<=status\w*"?[=:])\d+/gi
const ABOUT_HTTP = /\b(?:GET|POST|PUT|PATCH|DELETE|HEAD)\b|[Ss]tatus|HTTP|http|[Rr]e(?:spon|quest)/
const WORD_BEFORE = /\b(?:got|code|error|with|returned|answered|received|gave|was):? $/i
const REASON_AFTER = /^[ :"(-]+(?:Bad|Unauthorized|Forbidden|Not |Conflict|Too |Internal|Service|Gateway|Unprocessable)/

function httpStatuses(text: string, fields: ErrorRecord['fields'] = {}): string[] {
  const numbers = [...text.matchAll(NUMBER)]
  const statuses = numbers.filter(([number]) => STATUS.test(number))
  // As in `404 !== 200`.
  const comparesStatuses = numbers.length > 1 && statuses.length === numbers.length
  const isStatus = ({ 0: number, index }: RegExpExecArray): boolean =>
    text.trim() === number ||
    WORD_BEFORE.test(text.slice(0, index)) ||
    REASON_AFTER.test(text.slice(index + number.length))
  const inText = comparesStatuses || ABOUT_HTTP.test(text) ? statuses : statuses.filter(isStatus)
  const inFields = [fields.status, fields.statusCode].map(String).filter((value) => STATUS.test(value))
  return [...new Set([...inText.map(([number]) => number), ...inFields])]
}
