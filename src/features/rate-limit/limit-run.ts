/** The run's side of `rateLimit`: it pauses, runs fewer attempts at once, and lets requests go at the rate. */
import { realTime } from '../../base/globals/real-time'
import type { AttemptRecord, RequestRecord } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { TEARDOWN_PHASES } from '../../core/attempt/attempt'
import { RetryTimer } from '../../core/dispatch/retry'
import type { RunContext, RunPart } from '../../core/run/feature'
import { readLimit } from './limit'
import { RateWindow } from './rate-window'

/** For a 429 that names no time. It doubles with each further pause, until an attempt passes. */
const FIRST_PAUSE_MS = 1000
/** The cleanups of a run that was interrupted wait no longer than this. */
const MAX_WAIT_AFTER_ABORT_MS = 3000

export function limitRun({ config, control, signal }: RunContext): RunPart {
  const { rate, maxPause, covers } = readLimit(config)
  const { now } = realTime()
  const window = rate && new RateWindow(rate)
  /** Requests in the order in which they asked. One with no key waits only for the end of the pause. */
  const waiting: { key: string | undefined; go(): void }[] = []
  const timer = new RetryTimer(release)
  const running = new Set<PlannedTest>()
  /** Those that started since `maxRunning` was last lowered. Only they say whether that was enough. */
  const sinceLowered = new Set<PlannedTest>()
  let pausedUntil = 0
  let pausesInARow = 0
  let goodInARow = 0
  let holdsUntil = Infinity

  function release(): void {
    for (let next = waiting[0]; next; next = waiting[0]) {
      const at = pausedUntil > now() ? pausedUntil : next.key && window?.take(next.key, now())
      if (at && now() < holdsUntil) return void timer.set(Math.min(at, holdsUntil))
      waiting.shift()?.go()
    }
    timer.set(undefined)
  }

  function wait(key?: string): Promise<true> {
    return new Promise((resolve) => {
      waiting.push({ key, go: () => resolve(true) })
      release()
    })
  }

  function pause({ method, url, status, retryAfter = '' }: RequestRecord): void {
    if (pausedUntil <= now()) pausesInARow++
    const asked = readRetryAfter(retryAfter, now()) ?? FIRST_PAUSE_MS * 2 ** Math.max(0, pausesInARow - 1)
    const length = Math.min(asked, maxPause)
    pausedUntil = Math.max(pausedUntil, now() + length)
    control.pauseFor(length, 'rateLimit', `${method} ${url} answered ${status}`)
  }

  function stopHolding(delay: number): void {
    holdsUntil = now() + delay
    release()
  }

  signal.addEventListener('abort', () => stopHolding(MAX_WAIT_AFTER_ABORT_MS))
  return {
    attemptStarted(test) {
      running.add(test)
      sinceLowered.add(test)
    },
    review(test, ended) {
      const { rateLimitedBy, status } = ended.record
      const atOnce = Math.min(running.size, control.maxRunning)
      running.delete(test)
      const isRecent = sinceLowered.delete(test)
      if (status === 'passed') pausesInARow = 0
      if (rateLimitedBy) {
        pause(rateLimitedBy)
        // Only a test that ran alone can be the cause.
        const excuse = { reason: 'the server limited its requests', isFree: atOnce > 1 || !isRecent }
        if (cameBeforeFailure(rateLimitedBy, ended.record)) ended.excuse = excuse
        goodInARow = 0
        if (!isRecent) return
        control.maxRunning = Math.ceil(atOnce / 2)
        sinceLowered.clear()
      } else if (isRecent && ++goodInARow >= control.maxRunning) {
        goodInARow = 0
        control.maxRunning++
      }
    },
    async answer(question) {
      if (question.kind === 'sendRequest') return wait(question.key)
      if (question.kind === 'recover') {
        if (!question.rateLimitedBy || !covers(question.rateLimitedBy.url) || signal.aborted) return false
        pause(question.rateLimitedBy)
        return wait()
      }
      if (question.kind !== 'requestArrived') return false
      // One that still waits was given up by its client, and needs no place.
      const index = waiting.findIndex(({ key }) => key === question.key)
      if (index >= 0) waiting.splice(index, 1)[0]?.go()
      window?.arrived(question.key, now())
      release()
    },
    stop: async () => stopHolding(0),
  }
}

/** A cleanup's refused request must not excuse a check that had failed already. */
function cameBeforeFailure(
  { startedAt, inTeardown }: RequestRecord,
  { errors, failedAt = Infinity }: AttemptRecord,
): boolean {
  return Date.parse(startedAt) <= failedAt && (!inTeardown || TEARDOWN_PHASES.has(errors[0]?.phase ?? 'body'))
}

/** Milliseconds, from seconds or an HTTP date. Undefined for anything else. */
export function readRetryAfter(header: string, now: number): number | undefined {
  if (/^\d+(\.\d+)?$/.test(header)) return Number(header) * 1000
  // `Date.parse` finds a year in almost any text.
  const date = /\d\d:\d\d:\d\d/.test(header) ? Date.parse(/ \d{4}$/.test(header) ? `${header} GMT` : header) : NaN
  return Number.isNaN(date) ? undefined : Math.max(0, date - now)
}
