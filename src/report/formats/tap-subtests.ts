/** The steps and assertions of an attempt, in the order in which they began, as a tree for TAP's subtests. */
import type { AssertionRecord, StepRecord } from '../../base/model/events'

export interface Subtest {
  title: string
  passed: boolean
  subtests: Subtest[]
}

export function subtestsOf({ steps, assertions = [] }: Pick<StepRecord, 'steps' | 'assertions'>): Subtest[] {
  const ofStep = (step: StepRecord): Subtest => ({
    title: step.title,
    passed: step.status === 'passed',
    subtests: subtestsOf(step),
  })
  const ofAssertion = ({ title, status }: AssertionRecord): Subtest => ({
    title,
    passed: status === 'passed',
    subtests: [],
  })
  const placed = [
    ...assertions.map((each) => ({ place: each.stepsBefore, subtest: ofAssertion(each) })),
    ...steps.map((step, index) => ({ place: index + 0.5, subtest: ofStep(step) })),
  ]
  return placed.sort((a, b) => a.place - b.place).map(({ subtest }) => subtest)
}
