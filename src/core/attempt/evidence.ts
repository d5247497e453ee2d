/** An attempt's steps: records them within limits, and copies them and the attachments for its record. */
import { realTime } from '../../base/globals/real-time'
import type { AttachmentRecord, StepRecord } from '../../base/model/events'
import type { Evidence } from '../../base/model/evidence'

const MAX_DEPTH = 50
const MAX_STEPS = 10_000

interface Count {
  recorded: number
  leftOut: number
  note?: StepRecord
}

/** By an attempt's outermost steps. */
const counts = new WeakMap<StepRecord[], Count>()
const depths = new WeakMap<StepRecord, number>()

/** Adds `step` to `parent`, or else to `outermost`. Past a limit it is left out, and the note that counts those is returned. */
export function addStep(
  outermost: StepRecord[],
  parent: StepRecord | undefined,
  step: StepRecord,
): StepRecord | undefined {
  const count = counts.get(outermost) ?? { recorded: 0, leftOut: 0 }
  counts.set(outermost, count)
  const depth = parent ? (depths.get(parent) ?? 0) + 1 : 1
  depths.set(step, depth)
  // The browser fixtures remove old steps of their own, which makes room.
  if (count.recorded >= MAX_STEPS && !count.note) count.recorded = countSteps(outermost)
  if (depth <= MAX_DEPTH && count.recorded < MAX_STEPS) {
    count.recorded++
    ;(parent?.steps ?? outermost).push(step)
    return undefined
  }
  if (!count.note) {
    count.note = { title: '', status: 'passed', duration: 0, steps: [] }
    outermost.push(count.note)
  }
  count.note.title = `[steps left out: ${++count.leftOut}. An attempt records ${MAX_STEPS} steps, ${MAX_DEPTH} deep]`
  return count.note
}

function countSteps(steps: readonly StepRecord[]): number {
  return steps.reduce((sum, step) => sum + 1 + countSteps(step.steps), 0)
}

type StepsAndAttachments = Pick<Evidence, 'steps' | 'attachments'>

/** Steps may still be dropped or moved while an attempt runs, so their positions are worked out at its end. */
export const stepOfAttachment = new WeakMap<AttachmentRecord, StepRecord>()

/** A copy, since a body that outlived its deadline may still be adding to its steps. */
export function copyEvidence({ steps, attachments }: StepsAndAttachments): Evidence {
  const wanted = new Set(attachments.map((attachment) => stepOfAttachment.get(attachment)))
  const positions = new Map<StepRecord | undefined, number[]>()
  const copy = (list: StepRecord[], outer: number[]): StepRecord[] =>
    list.map((step, index) => {
      const position = [...outer, index]
      if (wanted.has(step)) positions.set(step, position)
      return { ...step, steps: copy(step.steps, position) }
    })
  return {
    steps: copy(steps, []),
    attachments: attachments.map((attachment) => {
      const step = positions.get(stepOfAttachment.get(attachment))
      return step ? { ...attachment, step } : attachment
    }),
  }
}

/** What a teardown left, inside one step that says where it came from, and the properties that it set. */
export function teardownEvidence(
  teardown: StepsAndAttachments & { startedAt: number; failed: boolean; leftBehind: string[] | undefined },
  title: string,
  properties: Evidence['properties'],
): Evidence | undefined {
  const { leftBehind } = teardown
  const facts = (properties || leftBehind) && { ...(properties && { properties }), ...(leftBehind && { leftBehind }) }
  if (teardown.steps.length + teardown.attachments.length === 0)
    return facts && { steps: [], attachments: [], ...facts }
  const { steps, attachments } = copyEvidence(teardown)
  const duration = Math.round((realTime().now() - teardown.startedAt) * 100) / 100
  const status = teardown.failed ? 'failed' : 'passed'
  return {
    steps: [{ title, status, at: Math.round(teardown.startedAt), duration, steps }],
    attachments: attachments.map((attachment) => ({ ...attachment, step: [0, ...(attachment.step ?? [])] })),
    ...facts,
  }
}
