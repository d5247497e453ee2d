/** The wording for pauses, and for the attempts that they excuse. */
import type { AttemptRecord, PauseCause } from '../../base/model/events'
import type { RunRecord } from '../../base/model/run-record'
import { groupBy, sum } from '../../base/values/collections'
import { formatDuration } from '../../base/values/duration'
import { oneLine, plural } from '../../base/values/plain-text'

/** `label` heads a pause, `by` follows "Paused by", and `over` follows "Resumed". */
export const PAUSE_WORDS: Record<PauseCause, { label: string; by: string; over: string }> = {
  outage: { label: 'Outage', by: 'an outage', over: 'the environment is healthy again' },
  service: { label: 'Service down', by: 'a service', over: 'the services are ready again' },
  rateLimit: { label: 'Rate limit', by: 'a rate limit', over: "the rate limit's pause is over" },
  requested: { label: 'Pause', by: 'run.pause()', over: 'the pause is over' },
}

const MAX_LINES_OF_A_CAUSE = 3

/** Ends "It failed", for an attempt that was excused. */
export function excusedWhen(attempt: Pick<AttemptRecord, 'rateLimitedBy'> | undefined): string {
  return attempt?.rateLimitedBy ? 'at a rate limit' : 'in an outage'
}

/** Many pauses of one cause share a line. */
export function pauseLines({ pauses, end, tests }: RunRecord): string[] {
  if (pauses.length === 0) return []
  const lines = [...groupBy(pauses, ({ cause }) => cause)].flatMap(([cause, all]) =>
    (all.length > MAX_LINES_OF_A_CAUSE ? [all] : all.map((pause) => [pause])).map((some) => {
      const length = formatDuration(sum(some.map(({ from, until }) => (until ?? end?.at ?? from) - from)))
      const [times, last] = some.length > 1 ? [`${some.length} times, `, '. The last'] : ['', '']
      return oneLine(`Paused ${times}for ${length} by ${PAUSE_WORDS[cause].by}${last}: ${some.at(-1)?.reason}`)
    }),
  )
  const excused = [...tests.values()].flatMap((test) => test.excused ?? [])
  for (const [when, { length }] of groupBy(excused, excusedWhen))
    lines.push(`${plural(length, 'attempt')} failed ${when} and did not count.`)
  return lines
}
