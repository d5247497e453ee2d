/** Puts a proved disturbance into words: the request, the line that came too early, and the fix to try. */

import { firstUserFrame } from '../../base/errors/stack-frames'
import { ranOutOfTime } from '../../base/model/answers'
import type { AttemptRecord, TestInfo } from '../../base/model/events'
import { quoteWord, STAF_COMMAND } from '../../base/os/shell-words'
import { formatDuration } from '../../base/values/duration'
import { pathOf } from '../../features/requests/path-pattern'
import type { Conclusion, Diagnosis } from './diagnosis'
import type { ExperimentRunner } from './experiment-runner'
import { ALONE } from './experiments'
import { allSteps, begunDuring, isOpenAt } from './request-candidates'
import { type RequestProof, rounded } from './request-search'

export function requestDiagnosis(proof: RequestProof, test: TestInfo, runner: ExperimentRunner): Diagnosis {
  const { cause, disturbance, rate, control, chance, passedDelay } = proof
  const odds = `1 in ${Math.round(1 / chance).toLocaleString('en-US')}`
  return {
    id: test.id,
    cause,
    disturbance,
    others: [],
    ...runner.counts,
    reproduce: [...STAF_COMMAND, ...runner.argumentsOf({ ...ALONE, disturbance })].map(quoteWord).join(' '),
    ...(cause === 'timing' ? timingWords(proof, test) : answerWords(proof, test)),
    evidence: [
      `It failed ${rate.hits} of ${rate.runs} fresh runs with "${disturbance}", and ${control.hits} of ${control.runs} without. Chance gives that ${odds} times.`,
      ...(passedDelay ? [`It did not fail so with a delay of ${formatDuration(passedDelay)}.`] : []),
    ],
  }
}

function timingWords({ target, trial: { attempt, request }, hasTimedOut }: RequestProof, test: TestInfo): Conclusion {
  const failing = failingLine(attempt, test)
  const gaveUp = ranOutOfTime(attempt.errors[0])
  const wasOpen = !gaveUp && isOpenAt(request, attempt.failedAt)
  // A request that the failure cut short would have taken its delay at least.
  const delay = Number(/(\d+)ms$/.exec(request.disturbance ?? '')?.[1] ?? 0)
  const time = formatDuration(rounded(request.status === undefined ? delay : request.duration))
  const words = (why: string, fix: string): Conclusion => ({
    summary: `It fails when ${target} takes over ${time}; ${why}.`,
    fix,
  })
  if (hasTimedOut)
    return words(
      `${failing} gives up waiting by then`,
      'Raise that timeout, or find out why the request is slow at times.',
    )
  if (wasOpen) {
    const fix = 'Wait for the result: await the request, or check with await expect(locator) or eventually().'
    return words(`${failing} checks the result without waiting for it`, fix)
  }
  const action = allSteps(attempt.steps).find(
    ({ title, at, location }) => location && isOpenAt(request, at) && !/^expect|waitFor/i.test(title),
  )
  const early = action && `${placeText(action.location as string, test)} (${action.title}) runs before it has ended`
  if (request.resource === 'script' && early)
    return words(
      early,
      'Wait until the page is ready before acting, or keep its controls disabled until the script has run.',
    )
  const [rival] = begunDuring(request, attempt)
  const overtakes = rival && `a later ${rival.method} of ${pathOf(rival.url)} overtakes it`
  return words(
    `${early ?? overtakes ?? 'the test goes on before it has ended'}, and ${failing} then fails`,
    'Wait for that request before going on. If users can be as quick, mend the product: it should drop a stale response, or send its requests in order.',
  )
}

function answerWords({ target, disturbance, trial }: RequestProof, test: TestInfo): Conclusion {
  const action = disturbance.slice(target.length + 1)
  const faults: Record<string, string> = {
    reset: `the connection of ${target} breaks`,
    'lose-response': `${target} reaches the server and its response is lost`,
  }
  const when = faults[action] ?? `${target} is answered with ${action}`
  const fix =
    action === 'lose-response'
      ? 'The server has done the work by then, so make the request safe to repeat.'
      : 'Find out why the server does that. If it may, let the client try again, or list it in brokenOn and retry broken attempts.'
  return { summary: `It fails when ${when}; ${failingLine(trial.attempt, test)} then fails.`, fix }
}

function failingLine({ errors: [error] }: AttemptRecord, test: TestInfo): string {
  const frame = error && firstUserFrame(error)
  if (!frame) return 'the test'
  const file = frame.file.replaceAll('\\', '/')
  return placeText(`${file.endsWith(test.file) ? test.file : file.split('/').at(-1)}:${frame.line}`, test)
}

function placeText(location: string, { file }: TestInfo): string {
  return location.startsWith(`${file}:`) ? `line ${location.slice(file.length + 1)}` : location
}
