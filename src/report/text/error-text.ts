/** Formats errors as lines of text: message, diff, fields, frames and causes. Uses nothing from Node. */

import { frameText, visibleFrames } from '../../base/errors/stack-frames'
import { responseText } from '../../base/model/answers'
import type { AttemptRecord, ErrorRecord, IncidentRecord, Phase, RequestRecord } from '../../base/model/events'
import { oneLine, plainText, shorten } from '../../base/values/plain-text'
import { type Colors, NO_COLORS } from './colors'
import { type DiffLine, diffLines, markedLine } from './diff'

export interface ErrorStyle {
  root: string
  maxStack: boolean | number
  colors?: Colors
  /** Lines of source to show above the frames. */
  codeFrame?(error: ErrorRecord): string[]
}

const PHASES: Partial<Record<Phase, string>> = {
  body: 'in the test body',
  fixture: 'in a fixture',
  constructor: 'in the constructor',
  cleanup: 'in a cleanup',
  teardown: 'in a fixture teardown',
  uncaught: 'by an uncaught error',
  crash: 'by a crash',
}
/** Where node:assert and Jest's `expect` start a diff of their own inside the message. */
const LIBRARY_DIFF = /\n(?:\+ actual - expected|- Expected +- \d+\n\+ Received +\+ \d+)/
/** The comparison already shows these. */
const ASSERTION_FIELDS = new Set([
  'actual',
  'expected',
  'operator',
  'path',
  'generatedMessage',
  'matcherResult',
  'showDiff',
  'diff',
])
const AXIOS_INTERNALS = new Set(['isAxiosError', 'config', 'request'])

/** `in beforeEach`, `by a crash` */
export function phaseText(phase: Phase): string {
  return PHASES[phase] ?? `in ${phase}`
}

/** `TypeError: fetch failed (connect ECONNREFUSED 127.0.0.1:80)`: the first line of the error, and of its cause. */
export function headline({ name, message, cause }: ErrorRecord, limit = 200): string {
  const because = cause?.message && !message.includes(cause.message) ? ` (${firstLine(cause.message, limit)})` : ''
  const text = firstLine(message, limit) + because
  return shorten(`${oneLine(name)}${text.trim() && ': '}${text.replace(/ +/g, ' ').trim()}`, limit)
}

/** A line that ends in a colon keeps the one line after it, as in `Expected values to be equal: 1 !== 2`. */
function firstLine(message: string, limit: number): string {
  const [beforeDiff = ''] = plainText(message.slice(0, 10 * limit)).split(LIBRARY_DIFF, 1)
  const [first = '', ...rest] = beforeDiff.split('\n').filter((line) => line.trim() !== '')
  if (!first.trimEnd().endsWith(':')) return oneLine(first)
  return oneLine(rest.length === 1 ? `${first} ${rest[0]}` : first.trimEnd().slice(0, -1))
}

export function indent(lines: string[], by = '  '): string[] {
  return lines.map((line) => line && by + line)
}

export function linesOf(text: string): string[] {
  return plainText(text).trimEnd().split('\n')
}

export function errorLines(error: ErrorRecord, style: ErrorStyle): string[] {
  const { red, dim } = style.colors ?? NO_COLORS
  const diff = error.comparison ? diffLines(error.comparison) : []
  const whole = plainText(error.message)
  const message = diff.length > 0 ? (whole.split(LIBRARY_DIFF, 1)[0] as string) : whole
  const [first, ...rest] = linesOf(message ? `${error.name}: ${message}` : error.name)
  const frames = visibleFrames(error, style.maxStack).map((frame) => dim(`    ${frameText(frame, style.root)}`))
  const code = style.codeFrame?.(error) ?? []
  const inner = (label: string, nested: ErrorRecord): string[] => {
    const [head, ...tail] = errorLines(nested, { ...style, codeFrame: code.length > 0 ? undefined : style.codeFrame })
    return [`${label} ${head}`, ...indent(tail)]
  }
  return [
    red(first as string),
    ...rest.map((line) => coloredSide(line, style.colors ?? NO_COLORS)),
    ...fieldLines(error),
    ...syntaxErrorPlace(error),
    ...(diff.length > 0 ? ['', ...coloredDiff(diff, style.colors ?? NO_COLORS)] : []),
    ...(code.length > 0 ? ['', ...code] : []),
    ...(frames.length > 0 && diff.length + code.length > 0 ? [''] : []),
    ...frames,
    ...(error.errors ?? []).flatMap((member, index) => inner(`[${index + 1}]`, member)),
    ...(error.cause ? inner('Caused by', error.cause) : []),
  ]
}

function incidentLines({ service, reason, logTail }: IncidentRecord): string[] {
  const title = oneLine(`Service "${service}" had an incident during this attempt: ${reason}`)
  return [title, ...(logTail.trim() ? indent(linesOf(logTail)) : [])]
}

/** `GET https://shop.test/stock 503` */
export function requestText(request: RequestRecord): string {
  return oneLine(`${request.method} ${request.url} ${responseText(request)}`)
}

/** Paragraphs on what the system under test did to an attempt, and what the attempt left in it. */
export function circumstances({ brokenBy, incidents = [], leftBehind }: AttemptRecord): string[][] {
  return [
    ...(brokenBy ? [[`Broken by ${requestText(brokenBy)}, which brokenOn lists.`]] : []),
    ...incidents.map(incidentLines),
    ...(leftBehind ? [[oneLine(`Left behind: ${leftBehind.join(', ')}`)]] : []),
  ]
}

/** All that went wrong in an attempt, as plain text. */
export function attemptText(attempt: AttemptRecord, style: ErrorStyle): string {
  const errors = attempt.errors.map((error, index) => {
    const phase = index > 0 || error.phase !== 'body' ? [`Broken ${phaseText(error.phase)}:`] : []
    return [...phase, ...errorLines(error, style)]
  })
  return [...errors, ...circumstances(attempt)].map((lines) => lines.join('\n')).join('\n\n')
}

/** A message of Playwright's or Jest's `expect` names both sides itself, and gets the colours of a diff. */
function coloredSide(line: string, { red, green }: Colors): string {
  return line.replace(
    /^((Expected|Received)(?: \w+)?: +)(.+)/,
    (_, label, side, value) => label + (side === 'Expected' ? green : red)(value),
  )
}

function coloredDiff(diff: DiffLine[], { red, green, dim }: Colors): string[] {
  const colorOf = { expected: green, actual: red, gap: dim, same: (text: string) => text }
  return [green('- expected'), red('+ actual'), '', ...diff.map((line) => colorOf[line.kind](markedLine(line)))]
}

function fieldLines({ name, fields = {} }: ErrorRecord): string[] {
  const isAssertion = /Assertion/.test(name) || 'matcherResult' in fields
  return Object.entries(fields)
    .filter(([key]) => key !== 'requireStack')
    .filter(([key, value]) => value !== 'ERR_ASSERTION' && !(isAssertion && ASSERTION_FIELDS.has(key)))
    .filter(([key]) => !(fields.isAxiosError && AXIOS_INTERNALS.has(key)))
    .map(([key, value]) => {
      const answer = key === 'response' ? statusAndBody(value) : undefined
      return `  ${shorten(oneLine(`${key}: ${answer ?? JSON.stringify(value)}`), answer ? 1000 : 200)}`
    })
}

/** The body usually says why a request failed. In the errors of axios and superagent, headers would crowd it out. */
function statusAndBody(response: unknown): string | undefined {
  const { status, data, text, errors } = Object(response)
  const body: unknown = errors ? { errors, data } : (data ?? text)
  return typeof status === 'number' && body !== undefined ? `${status} ${JSON.stringify(body)}` : undefined
}

/** Node puts the place of a syntax error above the message, and in no frame. */
function syntaxErrorPlace({ name, stack }: ErrorRecord): string[] {
  const end = name === 'SyntaxError' && /^[^\n]+:\d+\n/.test(stack) ? stack.indexOf(`\n${name}:`) : -1
  return end < 0 ? [] : ['', ...linesOf(stack.slice(0, end)).map((line) => shorten(line, 200))]
}
