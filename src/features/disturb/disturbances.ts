/** Applies disturbances through the request layer, and fails an attempt or a run in which one met no request. */
import { plainError, runError } from '../../base/errors/error-record'
import { waitAtMost } from '../../base/globals/real-time'
import type { EndedAttempt } from '../../base/model/executor'
import { memoize } from '../../base/values/functions'
import type { Mask } from '../../base/values/mask'
import { describeType } from '../../base/values/type-checks'
import type { Attempt } from '../../core/attempt/attempt'
import type { RunContext, RunPart } from '../../core/run/feature'
import { addRequestRule } from '../requests/layer/layer'
import type { OutgoingRequest, Treatment } from '../requests/layer/rules'
import type { RequestOwner } from '../requests/request-log'
import { type Disturbance, matches, parseDisturbance } from './line'

interface ActiveDisturbance extends Disturbance {
  /** How many of the attempt's requests have had its method and path. */
  seen: number
  hasMatched: boolean
}

const UNMATCHED = 'DisturbanceError'
const byAttempt = new WeakMap<Attempt, AttemptDisturbances>()
export const disturbancesOf = memoize((attempt: Attempt) => new AttemptDisturbances(attempt), byAttempt)

/** Throws for a line that does not parse. */
export function readLines(texts: readonly string[]): string[] {
  return texts.map((text) => parseDisturbance(text).line)
}

export function disturbRun({ events, control, config }: RunContext, lines: string[]): RunPart {
  const { info } = events.record
  info.disturbances = lines.map(config.mask)
  info.command.push(...info.disturbances.map((line) => `--disturb=${line}`))
  return {
    finish() {
      const attempts = [...events.record.tests.values()].flatMap((test) => test.attempts)
      const met = new Set(attempts.flatMap(({ disturbances = [] }) => disturbances))
      for (const line of control.aborted ? [] : (info.disturbances ?? []))
        if (!met.has(line)) control.reportError(runError(UNMATCHED, unmatchedText(line)))
    },
  }
}

/** `t.disturb` */
export function disturbAttempt(attempt: Attempt, line: unknown): void {
  if (typeof line !== 'string')
    throw new TypeError(`t.disturb takes a line such as 'GET /api/cart status 503', but got ${describeType(line)}.`)
  if (attempt.ended) return
  let disturbance: ActiveDisturbance | undefined
  const run = (): void => {
    // A line that does not parse has failed the test already, unless the test caught that, as `@failing` does.
    const isSettled = disturbance ? disturbance.hasMatched : attempt.failed
    if (!isSettled && !attempt.abortedBy && attempt.skipReason === undefined)
      throw plainError(UNMATCHED, unmatchedText(line))
  }
  // Last of all, since a cleanup may make the request.
  attempt.finalizers.unshift({ phase: 'cleanup', label: 'a disturbance', run })
  disturbance = disturbancesOf(attempt).add(line)
}

export function endDisturbances(attempt: Attempt, ended: EndedAttempt, mask: Mask): void {
  const met = byAttempt.get(attempt)?.end()
  if (met?.length) ended.record.disturbances = met.map(mask)
  // A check that failed without its disturbance says nothing about the product.
  if (met && attempt.errors.some(({ name }) => name === UNMATCHED)) {
    ended.result = Object.freeze({ ...ended.result, status: 'broken' })
    ended.record.status = 'broken'
  }
}

function unmatchedText(line: string): string {
  return `No request matched the disturbance "${line}". Check its method, its path and its #N.`
}

class AttemptDisturbances {
  private readonly active: ActiveDisturbance[] = []
  private wake = (): void => {}
  private readonly ended = new Promise<void>((resolve) => {
    this.wake = resolve
  })

  constructor(private readonly attempt: RequestOwner) {
    addRequestRule(attempt, (request) => this.treat(request))
  }

  add(line: string): ActiveDisturbance {
    const parsed = parseDisturbance(line)
    const seen = this.attempt.requests?.all().filter((request) => matches(parsed, request)).length ?? 0
    const disturbance = { ...parsed, seen, hasMatched: false }
    this.active.push(disturbance)
    return disturbance
  }

  /** Lets go of what still waits, so that no delay reaches into another test. Returns the lines that met a request. */
  end(): string[] {
    this.wake()
    return this.active.filter(({ hasMatched }) => hasMatched).map(({ line }) => line)
  }

  /** Actions of different kinds add up. Of one kind, the newest holds. */
  private treat(request: OutgoingRequest): Treatment | undefined {
    const due = this.active.filter((each) => matches(each, request) && ++each.seen === (each.nth ?? each.seen))
    if (due.length === 0) return undefined
    const treatment: Treatment = { disturbance: due.map(({ line }) => line).join(', ') }
    for (const each of due) {
      each.hasMatched = true
      const { action } = each
      if ('fault' in action) treatment.fault = action.fault
      else if ('delay' in action) treatment.delay = () => waitAtMost(action.delay, this.ended)
      else treatment.delayResponse = () => waitAtMost(action.delayResponse, this.ended)
    }
    return treatment
  }
}
