/** Copies the steps and attachments of an attempt for its record, and notes which step each attachment was made in. */
import { realTime } from '../../base/globals/real-time'
import type { AttachmentRecord, StepRecord } from '../../base/model/events'
import type { Evidence } from '../../base/model/evidence'

type Work = Pick<Evidence, 'steps' | 'attachments'>

/** Steps may still be dropped or moved while an attempt runs, so their positions are worked out at its end. */
export const stepOfAttachment = new WeakMap<AttachmentRecord, StepRecord>()

/** A copy, since a body that outlived its deadline may still be adding to its steps. */
export function copyEvidence({ steps, attachments }: Work): Evidence {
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
  teardown: Work & { startedAt: number; failed: boolean },
  title: string,
  properties: Evidence['properties'],
): Evidence | undefined {
  if (teardown.steps.length + teardown.attachments.length === 0)
    return properties && { steps: [], attachments: [], properties }
  const { steps, attachments } = copyEvidence(teardown)
  const duration = Math.round((realTime().now() - teardown.startedAt) * 100) / 100
  const status = teardown.failed ? 'failed' : 'passed'
  return {
    steps: [{ title, status, at: Math.round(teardown.startedAt), duration, steps }],
    attachments: attachments.map((attachment) => ({ ...attachment, step: [0, ...(attachment.step ?? [])] })),
    ...(properties && { properties }),
  }
}
