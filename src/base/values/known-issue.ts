/** A known issue as a config or `@knownIssue` declares it. */
import { showValue } from './to-json'

export interface KnownIssue {
  ticket: string
  /** A part of the error's message, or a pattern for it. */
  error: string | RegExp
  /** The last day on which it excuses a failure, as `2027-03-01`, in UTC. */
  until?: string
}

const DAY_MS = 86_400_000

/** What is wrong with it, or nothing. */
export function knownIssueProblem({ ticket, error, until }: KnownIssue): string | undefined {
  const wrong = (key: string, expected: string, value: unknown): string =>
    `${key}: expected ${expected}, but got ${value === undefined ? 'nothing' : showValue(value, 80)}.`
  if (typeof ticket !== 'string' || !ticket.trim()) return wrong('ticket', "text, such as 'QA-7'", ticket)
  if (!(error instanceof RegExp) && (typeof error !== 'string' || !error.trim()))
    return wrong('error', 'a part of the message, or a RegExp, so that other failures still count', error)
  // A date such as 30 February would parse as one in March.
  const isDay = (text: string): boolean => Date.parse(text) > 0 && new Date(text).toISOString().slice(0, 10) === text
  return until === undefined || isDay(until) ? undefined : wrong('until', "a day as text, such as '2027-03-01'", until)
}

export function hasExpired({ until }: KnownIssue, now: number): boolean {
  return until !== undefined && now >= Date.parse(until) + DAY_MS
}
