/** Finds in the journal the groups of tests that may have caused a failure. */
import type { TestInfo } from '../../base/model/events'
import type { DiagnosedTest } from './diagnosed-tests'
import { type Experiment, experimentKey, type Timing } from './experiments'
import type { CandidateGroup, SearchPlan } from './search'
import { endedBefore, overlaps, type TimedAttempt } from './timeline'

/** Above this, a group's tests take longer than starting a process for them does. */
const SLOW_MS = 2000

/** `tests` is all that the environment chooses. No other test is ever named in an experiment. */
export function searchPlanOf({ id, timeline, failure }: DiagnosedTest, tests: readonly TestInfo[]): SearchPlan {
  const byId = new Map(tests.map((test) => [test.id, test]))
  const durations = new Map(timeline.map((attempt) => [attempt.id, attempt.result.duration]))
  const group = (experiment: Experiment, description: string, isUnlikely = false): CandidateGroup => {
    const time = experiment.others.reduce((sum, other) => sum + (durations.get(other) ?? 0), 0)
    return { experiment, description, isUnlikely, isSlow: experiment.kind === 'after' && time > SLOW_MS }
  }
  /** A test that ran twice keeps its later place. */
  const idsOf = (matches: (attempt: TimedAttempt) => boolean): string[] => {
    const ids = timeline.filter((attempt) => byId.has(attempt.id) && matches(attempt)).map((attempt) => attempt.id)
    return [...new Set(ids.reverse())].reverse()
  }
  const after = (others: string[]): Experiment => ({ kind: 'after', others })
  const notItself = (other: string): boolean => other !== id

  const harmful: CandidateGroup[] = []
  const anchor = failure ?? timeline.find((attempt) => attempt.id === id)
  if (anchor) {
    const isNear = (attempt: TimedAttempt): boolean => attempt.run === anchor.run && attempt.process === anchor.process
    const overlapping = idsOf((attempt) => overlaps(attempt, anchor))
    const beside = (timing: Timing): Experiment => ({ kind: 'beside', others: overlapping, timing })
    const crossesProcesses = timeline.some((attempt) => overlaps(attempt, anchor) && !isNear(attempt))
    harmful.push(
      group(after(idsOf((each) => isNear(each) && endedBefore(each, anchor))), 'that ran before it in its process'),
      group(beside('recorded'), 'that overlapped it'),
      group(after(idsOf((each) => each !== anchor && !endedBefore(anchor, each))), 'that started before it ended'),
      ...(crossesProcesses ? [group(beside('in-workers'), 'that overlapped it, in several workers')] : []),
      group(beside('at-once'), 'that overlapped it, all started at once', true),
    )
  }
  const ids = tests.map((test) => test.id)
  const own = byId.get(id)
  const declaredBefore = group(after(ids.slice(0, ids.indexOf(id))), 'that are listed before it')
  const rest = group(after(ids.filter(notItself)), 'that make up the rest of the suite')
  harmful.push(...(anchor ? [] : [declaredBefore]), { ...rest, isUnlikely: true })

  const pass = timeline.find((attempt) => attempt.id === id && attempt.result.status === 'passed')
  const beforePass = pass ? idsOf((attempt) => attempt.id !== id && !endedBefore(pass, attempt)) : []
  const inFile = tests.filter((test) => test.id !== id && test.file === own?.file && test.project === own.project)
  const helpful = [
    group(after(beforePass), 'that ran before it passed'),
    group(after(inFile.map((test) => test.id)), 'that share its file'),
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

function distinct(groups: readonly CandidateGroup[]): CandidateGroup[] {
  const keys = groups.map(({ experiment }) => experimentKey(experiment))
  return groups.filter(
    ({ experiment }, index) => experiment.others.length > 0 && keys.indexOf(experimentKey(experiment)) === index,
  )
}

/** Another row of the same method would prove nothing, and nor would a test that brings others with it. */
function siblingOf(id: string, target: string, tests: readonly TestInfo[]): string | undefined {
  const test = tests.find((each) => each.id === id)
  const methodOf = ({ name }: TestInfo): string => name.replace(/\[.*/s, '')
  if (!test || id === target) return undefined
  const siblings = tests.filter(
    (each) =>
      each.id !== target &&
      each.file === test.file &&
      each.project === test.project &&
      methodOf(each) !== methodOf(test) &&
      each.properties.dependsOn === undefined &&
      !each.properties.scenario,
  )
  return (siblings.find(({ className }) => className === test.className) ?? siblings[0])?.id
}
