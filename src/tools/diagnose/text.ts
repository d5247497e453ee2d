/** What `staf diagnose` prints for people: its plan, its progress and its verdicts. */

import { formatDuration } from '../../base/values/duration'
import { oneLine, plural } from '../../base/values/plain-text'
import type { DiagnosedTest } from './diagnosed-tests'
import { type Diagnosis, errorLine } from './diagnosis'
import type { CandidateGroup, SearchPlan } from './search'

const MAX_PLANS_SHOWN = 10

export const limitText = (budget: number): string =>
  budget === Infinity ? 'with no time limit' : `for at most ${formatDuration(budget)}`

export function planText(
  targets: readonly DiagnosedTest[],
  searchPlanOf: (target: DiagnosedTest) => SearchPlan,
  env: string,
  budget: number,
): string {
  const step = ({ experiment, description }: CandidateGroup): string =>
    `${experiment.kind} the ${plural(experiment.others.length, 'test')} ${description}`
  const plans = targets.slice(0, MAX_PLANS_SHOWN).flatMap((target) => {
    const { harmful, helpful } = searchPlanOf(target)
    const error = target.failure?.result.errors[0]
    const hasRequests = target.failure?.result.requests !== undefined
    return [
      oneLine(target.id),
      `  ${error ? errorLine(error) : 'No journal has a failure of it, so the first one seen is the one to explain.'}`,
      `  It will run alone${harmful.length + helpful.length > 0 || hasRequests ? ', and then as needed:' : '.'}`,
      ...(hasRequests ? ['    with its requests as late, or answered as badly, as when it failed'] : []),
      ...harmful.map((group) => `    ${step(group)}`),
      ...(helpful.length > 0 ? ['    if it fails alone, after the rest of its file and of the suite'] : []),
    ]
  })
  const hidden = targets.length - MAX_PLANS_SHOWN
  const more = hidden > 0 ? [`… and ${hidden} more, in the same way.`] : []
  const head = `Diagnosing ${plural(targets.length, 'test')} in the environment "${env}", ${limitText(budget)}. Each experiment is a new process.`
  return `${[head, '', ...plans, ...more].join('\n')}\n\n`
}

export function diagnosisText({ id, cause, summary, evidence, reproduce, fix }: Diagnosis): string {
  const lines = [`${cause}: ${summary}`, ...evidence.map((line) => `  ${line}`)].map((line) => oneLine(line))
  // The command is quoted already, and must stay as it is.
  const command = reproduce === null ? [] : [`Reproduce: ${reproduce}`]
  return `${[oneLine(id), ...lines, ...command, ...(fix ? [`Fix: ${oneLine(fix)}`] : [])].join('\n  ')}\n`
}
