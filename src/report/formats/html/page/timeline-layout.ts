/** Places a run's attempts, and the waits between them, in the lanes of the timeline. */
import { addTo } from '../../../../base/values/collections'
import type { PageAttempt, PageTest } from '../page-data'
import { threadName } from './marks'

export interface Bar {
  test: PageTest
  /** For a wait, the attempt that it led to. */
  attempt: PageAttempt
  kind: 'passed' | 'flaky' | 'failed' | 'broken' | 'skipped' | 'excused' | 'wait' | 'running'
  start: number
  end: number
}

export interface Lane {
  label: string
  /** By start. */
  bars: Bar[]
}

const MAX_WAIT_LANES = 3
/** Start times are whole milliseconds, so neighbours can seem to overlap by a little. */
const ROUNDING_MS = 2

export function layOut(tests: PageTest[], duration: number): { lanes: Lane[]; start: number; end: number } {
  const threads = new Map<number, Bar[]>()
  const waits: Bar[] = []
  let [start, end] = [0, Math.max(1, duration)]
  for (const test of tests) {
    if (test.earlier) continue
    let previous: Bar | undefined
    for (const attempt of test.attempts) {
      if (attempt.status === 'skipped' && attempt.duration === 0) continue
      const passedOnRetry = attempt.status === 'passed' && test.outcome === 'flaky'
      const kind = attempt.excused ? 'excused' : passedOnRetry ? 'flaky' : attempt.status
      const until = kind === 'running' ? Math.max(attempt.start, duration) : attempt.start + attempt.duration
      const bar: Bar = { test, attempt, kind, start: attempt.start, end: until }
      addTo(threads, attempt.threadID, bar)
      if (previous && bar.start > previous.end + ROUNDING_MS) {
        waits.push({ test, attempt, kind: 'wait', start: previous.end, end: bar.start })
      }
      previous = bar
      start = Math.min(start, bar.start)
      end = Math.max(end, bar.end)
    }
  }
  const lanes = [...threads]
    .sort(([a], [b]) => a - b)
    .flatMap(([, bars]) => pack(threadName((bars[0] as Bar).attempt), bars, 1))
  return { lanes: [...lanes, ...pack('waiting', waits, MAX_WAIT_LANES)], start, end }
}

/** Past `maxLanes`, bars overlap in the last. */
function pack(label: string, bars: Bar[], maxLanes: number): Lane[] {
  const lanes: Lane[] = []
  for (const bar of bars.sort((a, b) => a.start - b.start || a.end - b.end)) {
    const free = lanes.find((lane) => (lane.bars.at(-1) as Bar).end <= bar.start + ROUNDING_MS) ?? lanes[maxLanes - 1]
    if (free) free.bars.push(bar)
    else lanes.push({ label: lanes.length === 0 ? label : '', bars: [bar] })
  }
  return lanes
}

/** The bar that covers `time`, or else the closest. */
export function nearestBar({ bars }: Lane, time: number): Bar {
  const distance = ({ start, end }: Bar): number => Math.max(start - time, time - end, 0)
  return bars.reduce((best, bar) => (distance(bar) < distance(best) ? bar : best))
}
