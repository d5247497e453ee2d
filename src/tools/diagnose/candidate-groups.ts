/** Turns what the journal says about a failure into the companies in which to try its test. */
import type { TestInfo } from '../../base/model/events'
import type { Subject } from './diagnosed-tests'
import { type Experiment, keyOf, type Timing } from './experiments'
import type { Company, Question } from './search'
import { endedBefore, overlaps, sharesProcess, type TimedAttempt } from './timeline'

/** From here on, a company's tests take longer than starting a process for them does. */
const SLOW_MS = 2000

/** `tests` is all that the environment chooses. No other test is ever named in an experiment. */
export function questionOf({ id, timeline, failure }: Subject, tests: readonly TestInfo[]): Question {
  const byId = new Map(tests.map((test) => [test.id, test]))
  const durations = new Map(timeline.map((attempt) => [attempt.id, attempt.result.duration]))
  const company = (experiment: Experiment, description: string, isRemote = false): Company => {
    const time = experiment.others.reduce((sum, other) => sum + (durations.get(other) ?? 0), 0)
    return { experiment, description, isRemote, isSlow: experiment.kind === 'after' && time > SLOW_MS }
  }
  /** A test that ran twice keeps its later place. */
  const idsOf = (matches: (attempt: TimedAttempt) => boolean): string[] => {
    const ids = timeline.filter((attempt) => byId.has(attempt.id) && matches(attempt)).map((attempt) => attempt.id)
    return [...new Set(ids.reverse())].reverse()
  }
  const after = (others: string[]): Experiment => ({ kind: 'after', others })
  const notItself = (other: string): boolean => other !== id

  const harmful: Company[] = []
  const anchor = failure ?? timeline.find((attempt) => attempt.id === id)
  if (anchor) {
    const isNear = (attempt: TimedAttempt): boolean => sharesProcess(attempt, anchor)
    const overlapping = idsOf((attempt) => overlaps(attempt, anchor))
    const beside = (timing: Timing): Experiment => ({ kind: 'beside', others: overlapping, timing })
    const crossesProcesses = timeline.some((attempt) => overlaps(attempt, anchor) && !isNear(attempt))
    harmful.push(
      company(after(idsOf((each) => isNear(each) && endedBefore(each, anchor))), 'that ran before it in its process'),
      company(beside('recorded'), 'that overlapped it'),
      company(after(idsOf((each) => each !== anchor && !endedBefore(anchor, each))), 'that started before it ended'),
      ...(crossesProcesses ? [company(beside('in-workers'), 'that overlapped it, in several workers')] : []),
      company(beside('at-once'), 'that overlapped it, all started at once', true),
    )
  }
  const ids = tests.map((test) => test.id)
  const own = byId.get(id)
  const declaredBefore = company(after(ids.slice(0, ids.indexOf(id))), 'that are listed before it')
  const rest = company(after(ids.filter(notItself)), 'that make up the rest of the suite')
  harmful.push(...(anchor ? [] : [declaredBefore]), { ...rest, isRemote: true })

  const pass = timeline.find((attempt) => attempt.id === id && attempt.result.status === 'passed')
  const beforePass = pass ? idsOf((attempt) => attempt.id !== id && !endedBefore(pass, attempt)) : []
  const inFile = tests.filter((test) => test.id !== id && test.file === own?.file && test.project === own.project)
  const helpful = [
    company(after(beforePass), 'that ran before it passed'),
    company(after(inFile.map((test) => test.id)), 'that share its file'),
    declaredBefore,
    rest,
  ]
  return {
    harmful: distinct(harmful),
    helpful: distinct(helpful),
    hasPassed: pass !== undefined,
    siblingOf: (other) => siblingOf(other, id, tests),
  }
}

function distinct(companies: readonly Company[]): Company[] {
  const keys = companies.map(({ experiment }) => keyOf(experiment))
  return companies.filter(
    ({ experiment }, index) => experiment.others.length > 0 && keys.indexOf(keyOf(experiment)) === index,
  )
}

/** Another row of the same method would prove nothing, and nor would a test that brings others with it. */
function siblingOf(id: string, subject: string, tests: readonly TestInfo[]): string | undefined {
  const test = tests.find((each) => each.id === id)
  const methodOf = ({ name }: TestInfo): string => name.replace(/\[.*/s, '')
  if (!test || id === subject) return undefined
  const siblings = tests.filter(
    (each) =>
      each.id !== subject &&
      each.file === test.file &&
      each.project === test.project &&
      methodOf(each) !== methodOf(test) &&
      each.properties.dependsOn === undefined &&
      !each.properties.scenario,
  )
  return (siblings.find(({ className }) => className === test.className) ?? siblings[0])?.id
}
