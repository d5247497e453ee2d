/** The attempt's side of `rateLimit`: each request waits for the run's leave, and a failure names the one that was refused. */
import { randomUUID } from 'node:crypto'
import type { ResolvedConfig } from '../../../config/resolve'
import { realTime } from '../../base/globals/real-time'
import { isFailure } from '../../base/model/run-record'
import type { Attempt } from '../../core/attempt/attempt'
import type { AttemptPart } from '../../core/attempt/runner'
import { answeredBefore, isRateLimited } from '../requests/answers-before'
import { addRequestRule } from '../requests/layer/layer'
import type { Treatment } from '../requests/layer/treatment'
import { toRecord } from '../requests/request-log'
import { readLimit } from './limit'

/** A request with no answer yet is taken to have arrived after this long, or after a fifth of `per`. */
const ARRIVAL_MS = 200
/** A test that hangs while it polls always has a request held, so its deadline must move again at some time. */
const MAX_UNCHARGED_MS = 600_000

export function limitAttempts(config: ResolvedConfig): AttemptPart {
  const { rate, covers } = readLimit(config)

  function begin(attempt: Attempt): void {
    if (rate)
      addRequestRule(attempt, ({ url, isMocked }) => (!isMocked && covers(url) ? hold(attempt, rate.per) : undefined))
  }

  return {
    begin,
    beginTeardown: begin,
    end(attempt, { result, record }) {
      if (!isFailure(result.status)) return
      const refusedBefore = (time = Infinity) =>
        answeredBefore(attempt, time).findLast((request) => isRateLimited(request) && covers(request.url))
      const refused = refusedBefore(attempt.failedAt) ?? refusedBefore()
      if (refused) record.rateLimitedBy = toRecord(refused, config.mask)
    },
  }
}

function hold(attempt: Attempt, per: number): Treatment {
  const { now, after } = realTime()
  const key = randomUUID()
  let isTold = false
  const onAnswer = (): void => {
    if (!isTold) void attempt.askFeatures({ kind: 'requestArrived', key })
    isTold = true
  }
  const turn = attempt.askFeatures({ kind: 'sendRequest', key })
  void turn.then(() => after(Math.max(ARRIVAL_MS, per / 5), onAnswer, 'unref'))
  const isCharged = now() - attempt.startedAt > attempt.stageTimeout + Math.max(MAX_UNCHARGED_MS, 10 * per)
  return { hold: isCharged ? turn : attempt.withoutDeadline(turn), onAnswer }
}
