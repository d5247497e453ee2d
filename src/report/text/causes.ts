/** Groups failed tests by cause, so that many tests that hit one problem read as one problem. */

import { withShortCallLog } from '../../base/errors/error-record'
import { firstUserFrame, relativeFile } from '../../base/errors/stack-frames'
import type { AttemptRecord, ErrorRecord, PhaseErrorRecord } from '../../base/model/events'
import { isFailure, type TestRecord } from '../../base/model/run-record'
import { plainText } from '../../base/values/plain-text'

interface Cause {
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

export interface CauseGroup extends Cause {
  /** The error of the first test. */
  error: PhaseErrorRecord
  tests: TestRecord[]
}

const MAX_PATTERN_LENGTH = 1000
/** staf's timeout messages start with the test's name, which must be removed for them to group. */
const TIMED_OUT_TEST = /^.*(?= timed out after \d)/
/** As in an HTTP header, `Thu, 24 Dec`, and in a `Date` as text, `Thu Dec 24`. */
const DAY_IN_WORDS = /\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)(?:, \d\d [A-Z][a-z]{2}| [A-Z][a-z]{2} \d\d)\b/g

/** The attempt that explains a test's failure or flake: the last one that failed. */
export function failedAttempt(test: Pick<TestRecord, 'attempts'>): AttemptRecord | undefined {
  return test.attempts.findLast(({ status }) => isFailure(status))
}

/** The first error of `failedAttempt`. Later errors are usually its consequences. */
export function mainError(test: Pick<TestRecord, 'attempts'>): PhaseErrorRecord | undefined {
  const attempt = failedAttempt(test)
  return attempt && (attempt.errors[0] ?? { phase: 'body', name: 'Error', message: attempt.status, stack: '' })
}

export function withoutUuids(text: string): string {
  return text.replace(/\b[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\b/gi, '<id>')
}

/** An id is a UUID, or a word of six or more characters that mixes letters and digits. */
function messagePattern(message: string): string {
  return withoutUuids(withShortCallLog(plainText(message.slice(0, MAX_PATTERN_LENGTH))))
    .replace(DAY_IN_WORDS, '<date>')
    .replace(/[a-z0-9]{6,}/gi, (word) => (isId(word) ? '<id>' : word))
    .replace(/\d+(?:\.\d+)*/g, '<n>')
    .replace(/\s+/g, ' ')
    .trim()
}

export function causeOf(error: ErrorRecord, root: string): Cause {
  const frame = firstUserFrame(error)
  const place = frame ? `${relativeFile(frame.file, root)}:${frame.line}` : ''
  const isOwnTimeout = error.name === 'TimeoutError' && !frame
  const pattern = messagePattern(isOwnTimeout ? error.message.replace(TIMED_OUT_TEST, '<test>') : error.message)
  const statuses = httpStatuses(plainText(error.message.slice(0, MAX_PATTERN_LENGTH)), error)
  // A random hexadecimal id is sometimes all digits, so the key does not tell ids from numbers.
  const key = [error.name, pattern.replaceAll('<id>', '<n>'), place, ...statuses].join('\n')
  return { key, name: error.name, pattern, place, statuses }
}

/** Largest group first, then in the order of the plan. Tests with no failed attempt are left out. */
export function groupByCause(tests: Iterable<TestRecord>, root: string): CauseGroup[] {
  const groups = new Map<string, CauseGroup>()
  for (const test of tests) {
    const error = mainError(test)
    if (!error) continue
    const cause = causeOf(error, root)
    const group = groups.get(cause.key)
    if (group) group.tests.push(test)
    else groups.set(cause.key, { ...cause, error, tests: [test] })
  }
  return [...groups.values()].sort((a, b) => b.tests.length - a.tests.length)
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

function httpStatuses(text: string, { fields = {} }: ErrorRecord): string[] {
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
