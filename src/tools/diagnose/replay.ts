/** The part of a diagnosis that disturbs requests: first as the failed attempt had them, and then each in turn. */
import type { AttemptRecord } from '../../base/model/events'
import type { ExperimentRunner } from './experiment-runner'
import type { Observation } from './experiments'
import { raceCandidates, recordedAnswers, recordedDelays } from './request-candidates'
import { type RequestProof, RequestSearch } from './request-search'
import type { ReplayStage } from './search'

/** How many requests of each kind a stage tries. The search among other tests goes on between the stages. */
const LIMITS: Record<ReplayStage, { answers: number; delays: number; others: number }> = {
  recorded: { answers: 4, delays: 2, others: 0 },
  likely: { answers: 8, delays: 4, others: 4 },
  rest: { answers: Infinity, delays: Infinity, others: Infinity },
}

export class Replay {
  search: RequestSearch | undefined
  proof: RequestProof | undefined
  private readonly replayed = new Set<string>()
  private readonly delayed = new Set<string>()

  constructor(
    private readonly recorded: AttemptRecord | undefined,
    private readonly runner: ExperimentRunner,
  ) {}

  /** No request is tried twice in the same way. */
  async tryStage(stage: ReplayStage, earlier: readonly Observation[]): Promise<RequestProof['cause'] | undefined> {
    const failed = this.recorded ?? this.runner.alone.failed
    const [passed, again] = this.runner.passes
    if (!failed || !passed) return undefined
    this.search ??= new RequestSearch(this.runner, passed, [...earlier])
    const limits = LIMITS[stage]
    const answers = recordedAnswers(failed, passed).filter(({ isTransient }) => isTransient || stage !== 'recorded')
    for (const candidate of answers.slice(0, limits.answers)) {
      this.proof = await this.search.tryAnswer(candidate)
      if (this.proof) return this.proof.cause
    }
    const delays = recordedDelays(failed, passed).slice(0, limits.delays)
    for (const candidate of [...delays, ...raceCandidates(passed, again ?? failed).slice(0, limits.others)]) {
      const tried = candidate.recordedDelay ? this.replayed : this.delayed
      if (!tried.has(candidate.target)) this.proof = await this.search.tryLate(candidate)
      if (this.proof) return this.proof.cause
      tried.add(candidate.target)
    }
    return undefined
  }
}
