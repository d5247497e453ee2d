/** Looks for the one request that fails a test when it is late or answered badly. All that it knows comes from its runner. */

import { ABORTED, isFailedResponse, ranOutOfTime, UNANSWERED } from '../../base/model/answers'
import type { AttemptRecord, RequestRecord } from '../../base/model/events'
import { chanceOfDifference, type Rate } from '../../features/history/statistics'
import { endpointKey } from '../../features/requests/endpoints'
import { haveOneShape } from '../../features/requests/pairing'
import { ALONE, type Experiment, type Observation, rateOf, type Trial } from './experiments'
import {
  type AnswerCandidate,
  allSteps,
  begunDuring,
  endOf,
  isOpenAt,
  type LateCandidate,
  startOf,
} from './request-candidates'

/** A run in which the disturbance met its request. */
export interface DisturbedTrial extends Trial {
  attempt: AttemptRecord
  request: RequestRecord
}

export interface RequestProof {
  cause: 'timing' | 'answer'
  target: string
  disturbance: string
  /** A failure with the disturbance, and for `timing` the one with the least delay. */
  trial: DisturbedTrial
  /** It failed in a wait that the delay had used up. */
  hasTimedOut: boolean
  /** The longest delay that it passed with. */
  passedDelay: number | undefined
  rate: Rate
  control: Rate
  chance: number
}

/** Half of the 5 s that `expect` and `eventually` wait, and longer than most fixed pauses. */
export const LONG_DELAY_MS = 2500
const LEAST_DELAY_MS = 10
/** Runs of one test differ by this much on a busy machine. */
const NOISE_MS = 200
const MAX_TRIES_PER_ACTION = 4
const BISECTIONS = 4
/** Four failures with the disturbance and four passes without it give 1 in 70. */
const SIGNIFICANCE = 0.015
const ROUNDS = { least: 4, most: 20 }

export class RequestSearch {
  /** The targets that were late without a finding. */
  readonly cleared = new Set<string>()
  /** A disturbance that the test failed with, while that is being confirmed. */
  lead: string | undefined
  private readonly triedAnswers = new Set<string>()

  constructor(
    private readonly runner: { run(experiment: Experiment): Promise<Trial> },
    /** An undisturbed attempt that passed. */
    private readonly passed: AttemptRecord,
    /** What the test has done with no disturbance. */
    private readonly controls: Observation[],
  ) {}

  async tryAnswer({ target, action }: AnswerCandidate): Promise<RequestProof | undefined> {
    const disturbance = `${target} ${action}`
    if (this.triedAnswers.has(disturbance)) return undefined
    this.triedAnswers.add(disturbance)
    const trial = await this.run(disturbance)
    if (trial?.observation !== 'failed') return undefined
    // A run that met a bad answer there by itself shows nothing of how the test does without one.
    const isControl = ({ attempt }: Trial): boolean =>
      !attempt?.requests?.some((each) => isFailedResponse(each) && haveOneShape(each, trial.request))
    const controls = this.controls.includes('failed') ? [] : this.controls
    const rates = await this.confirm(disturbance, (each) => each.observation === 'failed', controls, isControl)
    return (
      rates && { cause: 'answer', target, disturbance, trial, hasTimedOut: false, passedDelay: undefined, ...rates }
    )
  }

  async tryLate(candidate: LateCandidate): Promise<RequestProof | undefined> {
    const { target, recordedDelay } = candidate
    // A read is stale if its answer is late, and a write is missed if it arrives late.
    const actions = /^(GET|HEAD) /.test(target) ? ['delay-response', 'delay'] : ['delay', 'delay-response']
    for (const action of actions) {
      let delay: number | undefined = recordedDelay ? rounded(1.25 * recordedDelay + 2 * NOISE_MS) : LONG_DELAY_MS
      let hasCompany = false
      for (let tries = 0; delay !== undefined && tries < MAX_TRIES_PER_ACTION; tries++) {
        const trial = await this.run(`${target} ${action} ${delay}ms`)
        if (!trial) return undefined
        const proof = this.counts(trial, delay, candidate) && (await this.prove(candidate, action, delay, trial))
        if (proof) return proof
        hasCompany ||= begunDuring(trial.request, trial.attempt).length > 0
        delay = this.shorterDelay(trial, delay, candidate)
      }
      // With no other request meanwhile, the server cannot tell the two actions apart.
      if (!hasCompany) break
    }
    this.cleared.add(target)
    return undefined
  }

  /** Nothing if the test did not run, or did not make the request. */
  private async run(disturbance: string): Promise<DisturbedTrial | undefined> {
    const { observation, attempt } = await this.runner.run({ ...ALONE, disturbance })
    const request = attempt?.requests?.find((each) => each.disturbance?.split(', ').includes(disturbance))
    return attempt && request && observation !== 'notRun' ? { observation, attempt, request } : undefined
  }

  /** Any test fails if a delay outlasts its timeouts. That is a finding only if the request really was that late. */
  private counts(trial: DisturbedTrial, delay: number, candidate: LateCandidate): boolean {
    if (trial.observation !== 'failed') return false
    const wasThatLate = (candidate.recordedDelay ?? -Infinity) >= this.patience(trial, candidate) / 2
    return wasThatLate || !this.hasTimedOut(trial, delay, candidate)
  }

  private hasTimedOut(trial: DisturbedTrial, delay: number, candidate: LateCandidate): boolean {
    return this.patience(trial, candidate) < delay + Math.max(NOISE_MS, delay / 2)
  }

  /**
   * If a wait gave up: how much longer it waited than it needs to in a passing attempt. If that is well above the
   * delay, more time would not have helped. Infinite for a failure that is no timeout.
   */
  private patience({ attempt, request }: DisturbedTrial, { usual }: LateCandidate): number {
    const { passed } = this
    // Its client's own timeout. A page that is left also aborts its requests, but then another request has begun.
    if (request.error === ABORTED && begunDuring(request, attempt).length === 0)
      return request.duration - (usual?.duration ?? 0)
    if (!attempt.failedAt) return Infinity
    const place = allSteps(attempt.steps).findLast(({ status }) => status === 'failed')?.location
    const step = allSteps(passed.steps).findLast(({ location }) => place && location === place)
    const restUntil = (end: number): number => Math.max(0, end - startOf(usual ?? passed))
    const usualRest = restUntil(startOf(passed) + passed.duration + (passed.sharedDuration ?? 0))
    const rest = attempt.failedAt - startOf(request)
    const hasPolled = (attempt.requests?.length ?? 0) >= (passed.requests?.length ?? 0) + 3
    // A fixed pause takes as long in a passing attempt. Only a wait grows with the delay, whatever its error says.
    const hasWaited = isOpenAt(request, attempt.failedAt) && rest > usualRest + Math.max(2 * NOISE_MS, usualRest)
    if (!hasPolled && !hasWaited && !ranOutOfTime(attempt.errors[0])) return Infinity
    return rest - (step?.at ? restUntil(step.at + step.duration) : usualRest)
  }

  /** For a delay that ran into a timeout, or that the test did not even outlast. */
  private shorterDelay(trial: DisturbedTrial, delay: number, candidate: LateCandidate): number | undefined {
    const { observation, request, attempt } = trial
    if (observation === 'passed' && request.error !== UNANSWERED) return undefined
    const later = begunDuring(request, attempt).filter(({ error }) => error !== UNANSWERED)
    const rival = later.find((other) => endpointKey(other) === endpointKey(request)) ?? later.at(-1)
    const overtaken = rival ? endOf(rival) - startOf(request) - (candidate.usual?.duration ?? 0) + 50 : Infinity
    const options = [
      candidate.recordedDelay,
      observation === 'passed' ? overtaken : this.patience(trial, candidate) / 2,
    ]
    const next = options.find((each) => each !== undefined && each >= LEAST_DELAY_MS && each < 0.8 * delay)
    return next && rounded(next)
  }

  /** Bisects on a logarithmic scale, and then confirms a delay that is safely above the least one. */
  private async prove(
    candidate: LateCandidate,
    action: string,
    first: number,
    firstTrial: DisturbedTrial,
  ): Promise<RequestProof | undefined> {
    const { target } = candidate
    const lineOf = (delay: number): string => `${target} ${action} ${delay}ms`
    this.lead = lineOf(first)
    let [passedDelay, least, trial]: [number | undefined, number, DisturbedTrial] = [undefined, first, firstTrial]
    for (let step = 0; step < BISECTIONS && least > 1.2 * (passedDelay ?? LEAST_DELAY_MS); step++) {
      const delay = rounded(Math.sqrt((passedDelay ?? LEAST_DELAY_MS) * least))
      const next = await this.run(lineOf(delay))
      if (next && this.counts(next, delay, candidate)) [least, trial] = [delay, next]
      else passedDelay = delay
    }
    for (const delay of new Set([Math.min(first, rounded(1.3 * least + NOISE_MS)), first])) {
      const disturbance = lineOf(delay)
      const rates = await this.confirm(disturbance, (each) => this.counts(each, delay, candidate))
      const hasTimedOut = this.hasTimedOut(trial, least, candidate)
      if (rates) return { cause: 'timing', target, disturbance, trial, hasTimedOut, passedDelay, ...rates }
    }
    return undefined
  }

  /** The runs that chose the disturbance are biased in its favour, so only fresh ones count. Each of them must fail. */
  private async confirm(
    disturbance: string,
    hasFailed: (trial: DisturbedTrial) => boolean,
    controls = this.controls,
    isControl = (_: Trial): boolean => true,
  ): Promise<Pick<RequestProof, 'rate' | 'control' | 'chance'> | undefined> {
    this.lead = disturbance
    for (let runs = 1; runs <= ROUNDS.most; runs++) {
      const trial = await this.run(disturbance)
      if (!trial || !hasFailed(trial)) break
      const alone = controls.length < runs && (await this.runner.run(ALONE))
      if (alone && (alone.observation === 'passed' || isControl(alone))) controls.push(alone.observation)
      const [rate, control] = [{ hits: runs, runs }, rateOf(controls, 'failed')]
      const chance = chanceOfDifference(rate, control)
      // Where it also fails by itself, chance has many more ways to mislead.
      const isSure = chance <= (control.hits > 0 ? SIGNIFICANCE / 10 : SIGNIFICANCE)
      if (runs >= ROUNDS.least && isSure) return { rate, control, chance }
    }
    this.lead = undefined
    return undefined
  }
}

/** To two digits. */
export function rounded(milliseconds: number): number {
  return Math.round(Number(milliseconds.toPrecision(2)))
}
