/** Puts what a search found into words: the evidence, the command that shows the failure, and the fix to try. */

import { withoutProject } from '../../base/model/definition'
import type { ErrorRecord, TestInfo } from '../../base/model/events'
import { quoteWord, STAF_COMMAND } from '../../base/os/shell-words'
import { oneLine, plural, shorten } from '../../base/values/plain-text'
import { chanceOfDifference, intervalOf, type Rate, runsToSee } from '../../features/history/statistics'
import { describeDifference, differenceBetween } from '../../features/requests/attempt-difference'
import type { DiagnosedTest } from './diagnosed-tests'
import type { ExperimentRunner } from './experiment-runner'
import { ALONE, type Experiment, type ExperimentLog, experimentKey, timingText } from './experiments'
import type { RequestProof, RequestSearch } from './request-search'
import { type Finding, LEAD_CHANCE, type SearchPlan, type Verdict } from './search'

/** One item of `tests` in the JSON. */
export interface Diagnosis {
  id: string
  cause: Verdict['cause'] | RequestProof['cause'] | 'none'
  /** For `timing` and `answer`: the line that makes it fail. */
  disturbance?: string
  others: string[]
  /** The experiments that it had, and in how many it failed with the original's cause. */
  runs: number
  failures: number
  /** Null if no experiment showed the failure. */
  reproduce: string | null
  summary: string
  evidence: string[]
  fix: string
  /** For `alone`: how often it fails on its own, with the 95% interval. */
  rate?: { estimate: number; low: number; high: number }
  /** From `staf races`: the requests that it did not get to try. */
  untried?: string[]
}

interface SearchResult extends Finding {
  target: DiagnosedTest
  plan: SearchPlan
  runner: ExperimentRunner
  /** What the disturbing of its requests came to. */
  requests: RequestSearch | undefined
  tests: readonly TestInfo[]
}

type UnknownReason = Extract<Verdict, { cause: 'unknown' }>['reason']
export type Conclusion = Pick<Diagnosis, 'summary' | 'fix'>

const MAX_REPRODUCING_RUNS = 500
const MAX_TESTS_IN_LEAD = 3

export function diagnosisOf(found: SearchResult): Diagnosis {
  const { target, verdict, log } = found
  const alone = log.rate(ALONE, 'failed')
  const [low, high] = intervalOf(alone)
  return {
    id: target.id,
    cause: verdict.cause,
    others: 'proof' in verdict ? [...verdict.proof.experiment.others] : [],
    ...found.runner.counts,
    reproduce: reproduceCommand(found),
    ...conclusionOf(found),
    evidence: evidenceOf(found),
    ...(verdict.cause === 'alone' && { rate: { estimate: alone.hits / alone.runs, low, high } }),
  }
}

export function missingTestDiagnosis(id: string): Diagnosis {
  const summary = 'It was not run: the project no longer has it, its file does not load, or a filter leaves it out.'
  const fix = 'Check out the commit that the run tested, and choose its environment with --env.'
  return { id, cause: 'unknown', others: [], runs: 0, failures: 0, reproduce: null, summary, fix, evidence: [] }
}

export function errorLine({ name, message }: ErrorRecord): string {
  return shorten(oneLine(`${name}: ${message.trim().replace(/\s+/g, ' ')}`), 160)
}

function reproduceCommand({ verdict, log, runner }: SearchResult): string | null {
  const failing = log.entries.filter(({ observation }) => observation === 'failed').map(({ experiment }) => experiment)
  const [smallest] = failing.sort((a, b) => a.others.length - b.others.length)
  const experiment = 'proof' in verdict && verdict.cause !== 'needs' ? verdict.proof.experiment : smallest
  if (!experiment) return null
  const rate = log.rate(experiment, 'failed')
  // An overlap depends on timing, however often it has shown.
  const isSure = rate.hits === rate.runs && verdict.cause !== 'unknown' && experiment.kind === 'after'
  const again = isSure ? [] : [`--until-failure=${Math.min(runsToSee(rate), MAX_REPRODUCING_RUNS)}`]
  return [...STAF_COMMAND, ...again, ...runner.argumentsOf(experiment)].map(quoteWord).join(' ')
}

function conclusionOf(found: SearchResult): Conclusion {
  const { verdict, log, target, tests } = found
  if (verdict.cause === 'unknown') return unknownConclusions(found)[verdict.reason]
  if (!('proof' in verdict)) {
    if (verdict.cause === 'always') return alwaysConclusion(found)
    const rate = log.rate(ALONE, 'failed')
    const [low, high] = intervalOf(rate).map(percent)
    const [difference] = differences(found)
    return {
      summary: `It fails on its own, in about ${percent(rate.hits / rate.runs)} of runs (${low} to ${high}, at 95% confidence).`,
      fix: difference
        ? `Start from what differed. ${difference} Wait for what settles late with eventually(), and mock what is unreliable or retry only its error.`
        : 'No request or step differed between a failed and a passing attempt. Look for time, chance or a missing await in the test, and wait for what settles late with eventually().',
    }
  }
  const { others } = verdict.proof.experiment
  const names = namesOf(others, found)
  const file = tests.find(({ id }) => id === others[0])?.file
  const shared = verdict.sibling
    ? ` Another test of ${file} has the same effect, so look at its hooks, shared fixtures and top-level code.`
    : ''
  if (verdict.cause === 'order') {
    return {
      summary: `It passes alone, and fails after ${names}.`,
      fix: `Clean up what ${namesOf(others, found, 'it')} ${others.length > 1 ? 'leave' : 'leaves'} behind, with t.onCleanup(), afterEach or a fixture's teardown.${shared}`,
    }
  }
  if (verdict.cause === 'needs') {
    const dependencies = others.map((id) => JSON.stringify(dependencyName(id, target, tests))).join(', ')
    return {
      summary: `It fails alone, and passes after ${names}.`,
      fix: `Move what it needs from ${names} into a fixture, or declare the order with @dependsOn(${dependencies}).${shared}`,
    }
  }
  return {
    summary: `It passes in sequence, and fails beside ${names}.`,
    fix: `Put the same @lock('name') on it${others.join() === target.id ? '' : ` and on ${names}`}, or give each its own data.`,
  }
}

function alwaysConclusion(found: SearchResult): Conclusion {
  return {
    summary: 'It fails every time, in any company tried.',
    fix: found.plan.hasPassed
      ? [
          'It did pass in the run. Look for what only a retry finds ready, or for what has changed since.',
          ...differences(found),
        ].join(' ')
      : 'It is no flake: fix the test or the code. If it used to pass here, look for data that an earlier run left behind.',
  }
}

function unknownConclusions({ log, runner }: SearchResult): Record<UnknownReason, Conclusion> {
  return {
    stopped: {
      summary: `The diagnosis ended before ${log.entries.length > 0 ? 'it had a verdict' : 'its first experiment did'}.`,
      fix: 'Diagnose this test by its id, with a larger --budget.',
    },
    notComparable: {
      summary: runner.otherError ? 'Alone, it now fails with another error.' : 'It did not run in the experiments.',
      fix: runner.otherError
        ? 'Fix that failure first, or run the suite again and diagnose that run.'
        : 'Remove what keeps it from running, and diagnose it again.',
    },
    changed: {
      summary: `It ${log.entries.at(-1)?.observation === 'failed' ? 'passed at first, and then failed' : 'failed at first, and then passed'} in every experiment, so something outlives the process.`,
      fix: "Reset the files, the database or the service that it uses in the config's setup, and diagnose it again.",
    },
    notNarrowed: {
      summary: 'The failure showed again, but no small set of tests could be shown to cause it.',
      fix: 'Look for what many tests use up together, such as memory, connections or a rate limit.',
    },
    notReproduced: {
      summary: 'Nothing reproduced the failure.',
      fix: 'Look for what the run had and the experiments lack: its machine, its load, its data or an outage. staf flaky shows what fails with it.',
    },
  }
}

function evidenceOf(found: SearchResult): string[] {
  const { verdict, log, plan, runner } = found
  const lines = [`Alone: ${tally(log, ALONE)}${aloneBound(log)}.`]
  const groups = new Map([...plan.helpful, ...plan.harmful].map((each) => [experimentKey(each.experiment), each]))
  for (const { experiment, description } of groups.values()) {
    const isProof = 'proof' in verdict && experimentKey(verdict.proof.experiment) === experimentKey(experiment)
    if (isProof || log.of(experiment).length === 0) continue
    const where = experiment.kind === 'after' ? 'After' : 'Beside'
    lines.push(`${where} the ${plural(experiment.others.length, 'test')} ${description}: ${tally(log, experiment)}.`)
  }
  if ('proof' in verdict) {
    const { experiment, effect, rate, controls } = verdict.proof
    const describe = (each: Experiment, { hits, runs }: Rate): string =>
      `${hits} of ${runs} ${each.others.length === 0 ? 'alone' : `${each.kind} ${namesOf(each.others, found)}`}${timingText(each)}`
    for (const control of controls) {
      const odds = `1 in ${Math.round(1 / control.chance).toLocaleString('en-US')}`
      lines.push(
        `In fresh runs it ${effect} ${describe(experiment, rate)}, and ${describe(control.experiment, control.rate)}. Chance gives that ${odds} times.`,
      )
    }
    if (verdict.sibling) lines.push(`It also ${effect} after ${namesOf([verdict.sibling], found)}, of the same file.`)
  }
  if (verdict.cause === 'alone') lines.push(...differences(found).slice(1))
  if (verdict.cause === 'always') {
    const passes = log.overallRate('passed')
    lines.push(
      `No pass in ${plural(passes.runs, 'run')} rules out a pass rate above ${percent(intervalOf(passes)[1])}.`,
    )
  }
  if (verdict.cause === 'unknown' && verdict.reason === 'stopped') lines.push(...unprovedLead(found))
  const late = found.requests?.cleared.size
  if (late) lines.push(`It did not fail so with any of ${plural(late, 'request')} late.`)
  if (found.requests?.lead) lines.push(`A lead that is not proved: it failed with "${found.requests.lead}".`)
  if (runner.otherError) lines.push(`Not counted, since its cause is another: ${errorLine(runner.otherError)}`)
  if (runner.whyNotRun) lines.push(`Where it did not run: ${shorten(oneLine(runner.whyNotRun), 300)}`)
  return log.entries.length > 0 ? lines : []
}

/** The few tests with which the result differed most from that alone, when the search was stopped. */
function unprovedLead(found: SearchResult): string[] {
  const { log } = found
  const alone = log.rate(ALONE, 'failed')
  const effect = alone.hits * 2 > alone.runs ? 'passed' : 'failed'
  const [lead] = log.entries
    .filter(({ experiment }) => experiment.others.length <= MAX_TESTS_IN_LEAD)
    .map(({ experiment }) => ({
      experiment,
      chance: chanceOfDifference(log.rate(experiment, effect), log.rate(ALONE, effect)),
    }))
    .sort((a, b) => a.chance - b.chance)
  if (!lead || lead.chance > LEAD_CHANCE) return []
  const { experiment } = lead
  const group = `${experiment.kind} ${namesOf(experiment.others, found)}${timingText(experiment)}`
  return [`A lead that is not proved: ${group}, it ${tally(log, experiment)}.`]
}

/** Between two of its attempts alone, or else two of the run. */
function differences({ runner, target }: SearchResult): string[] {
  const retry = target.timeline.find(({ id, result }) => id === target.id && result.status === 'passed')
  const { failed, passed } = runner.alone.passed
    ? runner.alone
    : { failed: target.failure?.result, passed: retry?.result }
  return failed && passed ? describeDifference(differenceBetween(failed, passed)) : []
}

function tally(log: ExperimentLog, experiment: Experiment): string {
  const seen = log.of(experiment)
  const times = (kind: string): number => seen.filter((each) => each === kind).length
  return [
    `failed in ${times('failed')} of ${plural(seen.length, 'run')}`,
    ...(times('failedOtherwise') > 0 ? [`failed otherwise in ${times('failedOtherwise')}`] : []),
    ...(times('notRun') > 0 ? [`did not run in ${times('notRun')}`] : []),
  ].join(', ')
}

function aloneBound(log: ExperimentLog): string {
  const rate = log.rate(ALONE, 'failed')
  return rate.hits === 0 && rate.runs >= 20 ? `, which rules out a rate above ${percent(intervalOf(rate)[1])}` : ''
}

function namesOf(ids: readonly string[], { target }: SearchResult, itself = 'itself'): string {
  return ids.map((id) => (id === target.id ? itself : id)).join(' and ')
}

/** As `@dependsOn` takes it. */
function dependencyName(id: string, { test }: DiagnosedTest, tests: readonly TestInfo[]): string {
  const other = tests.find((each) => each.id === id)
  if (other && other.file === test?.file && other.className === test.className) return other.name
  return withoutProject(id, other?.project)
}

function percent(share: number): string {
  return `${Math.round(share * 100)}%`
}
