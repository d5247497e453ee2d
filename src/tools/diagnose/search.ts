/** Finds out why one test fails. It is pure: all that it knows of the suite comes from the runner that it is given. */

import { chanceOfDifference } from '../../features/history/statistics'
import type { Proof } from './confirm'
import {
  ALONE,
  type Effect,
  type Experiment,
  ExperimentLog,
  type Observation,
  type Runner,
  Stopped,
  withOthers,
} from './experiments'
import { narrow } from './narrow'

/** Tests to run the diagnosed one with. */
export interface CandidateGroup {
  experiment: Experiment
  /** For the evidence: `that ran before it in its process`. */
  description: string
  /** The journal does not point to it, so it is tried later and less often. */
  isUnlikely: boolean
  isSlow: boolean
}

export interface SearchPlan {
  /** Those that may make it fail, likeliest first. */
  harmful: readonly CandidateGroup[]
  /** Those that may make it pass. */
  helpful: readonly CandidateGroup[]
  /** It passed at some point of the run, so a stopped search needs more runs for `always`. */
  hasPassed: boolean
  /** Another test of the same class or file, to tell a test's own effect from that of its hooks and imports. */
  siblingOf(id: string): string | undefined
  /** Disturbs its requests, given what it has done alone. If that proves a cause, the caller has the verdict. */
  replay?(stage: ReplayStage, alone: readonly Observation[]): Promise<'timing' | 'answer' | undefined>
}

export type ReplayStage = 'recorded' | 'likely' | 'rest'

export type Verdict =
  | { cause: 'order' | 'needs' | 'concurrency'; proof: Proof; sibling?: string }
  | { cause: 'always' | 'alone' }
  /** `changed`: every run up to some point went one way, and every later one the other. */
  | { cause: 'unknown'; reason: 'stopped' | 'notReproduced' | 'notComparable' | 'changed' | 'notNarrowed' }

export interface Finding {
  verdict: Verdict
  log: ExperimentLog
}

/** Runs alone before `always` or `alone` is said, and before the search gives up. */
const RUNS_ALONE = { forVerdict: 12, ifStopped: 5, atMost: 100 }
/** Failures in a row for `always`. A test that passes one time in ten gives that many in about 1% of searches. */
const FAILURES_FOR_ALWAYS = 45
/** Rounds through the groups: for a test that often fails alone, one that seldom does, and one that never does. */
const ROUNDS = { ifOften: 4, ifSeldom: 8, atMost: 15 }
const MAX_NARROWINGS = 3
/** A difference with a p-value below this is a lead, which is worth more runs. */
export const LEAD_CHANCE = 0.05

/** `yieldTurn` lets other searches go first. It is awaited before each run that only makes `always` surer. */
export async function search(plan: SearchPlan, runner: Runner, yieldTurn?: () => Promise<void>): Promise<Finding> {
  const log = new ExperimentLog(runner)
  let proof: Proof | undefined
  let sibling: string | undefined
  let wasStopped = false
  try {
    const found = await findProof(plan, log)
    proof = found === 'request' ? undefined : found
    if (proof) sibling = await siblingWithSameEffect(proof, plan, log)
    else if (!found) await lookForBothResults(log, yieldTurn)
  } catch (error) {
    if (!(error instanceof Stopped)) throw error
    wasStopped = true
  }
  if (!proof) return { log, verdict: verdictWithoutOthers(plan, log, wasStopped) }
  const cause = proof.effect === 'passed' ? 'needs' : proof.experiment.kind === 'after' ? 'order' : 'concurrency'
  return { log, verdict: { cause, proof, sibling } }
}

async function findProof(plan: SearchPlan, log: ExperimentLog): Promise<Proof | 'request' | undefined> {
  const { harmful, helpful } = plan
  const alone = (effect: Effect): number => log.rate(ALONE, effect).hits
  const runAlone = async (total: number, until = (): boolean => false): Promise<void> => {
    while (log.of(ALONE).length < total && !until()) await log.run(ALONE)
  }
  const narrowings = new Map<CandidateGroup, number>()
  const tryGroup = async (group: CandidateGroup, effect: Effect): Promise<Proof | undefined> => {
    const tries = narrowings.get(group) ?? 0
    if (tries === MAX_NARROWINGS || (await log.run(group.experiment)) !== effect) return undefined
    const before = log.entries.length
    const proof = await narrow(log, { group: group.experiment, effect, isSlow: group.isSlow && tries === 0 })
    if (log.entries.length > before) narrowings.set(group, tries + 1)
    return proof
  }

  const tryRequests = async (stage: ReplayStage): Promise<Proof | 'request' | undefined> => {
    const cause = await plan.replay?.(stage, log.of(ALONE))
    // Another test may be why the answer was bad, and is then the better thing to name.
    const suspects = cause === 'answer' && stage === 'recorded' ? harmful.filter((each) => !each.isUnlikely) : []
    for (const group of suspects.slice(0, 2)) {
      const proof = await tryGroup(group, 'failed')
      if (proof) return proof
    }
    return cause && 'request'
  }

  await runAlone(2)
  await runAlone(4, () => log.rate(ALONE, 'failed').runs > 0)
  if (log.rate(ALONE, 'failed').runs === 0) return undefined
  const recorded = await tryRequests('recorded')
  if (recorded) return recorded
  for (let round = 1; round <= ROUNDS.atMost; round++) {
    const effect = alone('failed') > 2 * alone('passed') ? 'passed' : 'failed'
    // What a test needs nearly always helps it, so those groups get every other round.
    for (const group of effect === 'failed' ? harmful : round % 2 === 1 ? helpful : []) {
      const proof = group.isUnlikely && round % 3 !== 0 ? undefined : await tryGroup(group, effect)
      if (proof) return proof
    }
    const byRequest = await tryRequests(round < ROUNDS.ifOften ? 'likely' : 'rest')
    if (byRequest) return byRequest
    await runAlone(2 + 2 * round)
    const enough = alone('failed') * 3 > alone('passed') ? ROUNDS.ifOften : ROUNDS.ifSeldom
    if (alone('failed') > 0 && round >= enough && !hasLead(log)) break
  }
  await runAlone(RUNS_ALONE.forVerdict)
  return undefined
}

/** Runs the test alone until it has both failed and passed there, or has failed often enough for `always`. */
async function lookForBothResults(log: ExperimentLog, yieldTurn: (() => Promise<void>) | undefined): Promise<void> {
  while (log.of(ALONE).length < RUNS_ALONE.atMost) {
    const [alone, all] = [log.rate(ALONE, 'failed'), log.overallRate('failed')]
    if (alone.runs === 0 || (alone.hits > 0 && alone.hits < alone.runs)) return
    if (all.hits === all.runs) {
      if (all.hits >= FAILURES_FOR_ALWAYS) return
      await yieldTurn?.()
    }
    await log.run(ALONE)
  }
}

/** Whether the test does differently enough in some group that chance is a poor explanation. */
function hasLead(log: ExperimentLog): boolean {
  const groups = new Set(log.entries.map(({ experiment }) => experiment))
  return [...groups].some((group) =>
    (['failed', 'passed'] as const).some(
      (effect) => chanceOfDifference(log.rate(group, effect), log.rate(ALONE, effect)) < LEAD_CHANCE,
    ),
  )
}

async function siblingWithSameEffect(proof: Proof, plan: SearchPlan, log: ExperimentLog): Promise<string | undefined> {
  const { experiment, effect, rate } = proof
  const [only, second] = experiment.others
  const isClear = experiment.kind === 'after' && second === undefined && rate.hits === rate.runs
  const sibling = isClear && only !== undefined ? plan.siblingOf(only) : undefined
  if (sibling === undefined) return undefined
  for (let run = 0; run < 3; run++) if ((await log.run(withOthers(experiment, [sibling]))) !== effect) return undefined
  return sibling
}

function verdictWithoutOthers({ helpful, hasPassed }: SearchPlan, log: ExperimentLog, wasStopped: boolean): Verdict {
  const all = log.overallRate('failed')
  const alone = log.rate(ALONE, 'failed')
  if (hasChanged(log)) return { cause: 'unknown', reason: 'changed' }
  if (alone.hits > 0 && alone.hits < alone.runs && !(wasStopped && hasLead(log))) return { cause: 'alone' }
  const isTried = helpful.every(({ experiment }) => log.of(experiment).length > 0)
  const isEnough = alone.runs >= (hasPassed ? RUNS_ALONE.forVerdict : RUNS_ALONE.ifStopped)
  if (all.hits === all.runs && isEnough && isTried) return { cause: 'always' }
  if (wasStopped) return { cause: 'unknown', reason: 'stopped' }
  return {
    cause: 'unknown',
    reason: alone.runs === 0 ? 'notComparable' : all.hits > 0 ? 'notNarrowed' : 'notReproduced',
  }
}

/** State that outlives a process makes the runs depend on each other, and their rate means nothing. */
function hasChanged({ entries }: ExperimentLog): boolean {
  const seen = entries.map(({ observation }) => observation).filter((each) => each === 'passed' || each === 'failed')
  const turn = seen.findIndex((each) => each !== seen[0])
  if (turn < 0 || seen.slice(turn).some((each) => each === seen[0])) return false
  return chanceOfDifference({ hits: turn, runs: turn }, { hits: 0, runs: seen.length - turn }) < 0.01
}
