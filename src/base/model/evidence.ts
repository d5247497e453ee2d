/** Joins the steps, attachments, output and properties that separate pieces of work left for one attempt. */
import type { AttemptRecord } from './events'

export type Evidence = Pick<AttemptRecord, 'steps' | 'attachments' | 'properties' | 'leftBehind'> &
  Partial<Pick<AttemptRecord, 'stdout' | 'stderr'>>

/** The attachments of `second` still point at their steps, which now stand later in the list. */
export function joinEvidence(first: Evidence, second: Evidence): Evidence {
  const moved = second.attachments.map((attachment) => {
    const [outermost, ...inner] = attachment.step ?? []
    return outermost === undefined ? attachment : { ...attachment, step: [outermost + first.steps.length, ...inner] }
  })
  const joined: Evidence = { steps: [...first.steps, ...second.steps], attachments: [...first.attachments, ...moved] }
  const leftBehind = [...(first.leftBehind ?? []), ...(second.leftBehind ?? [])]
  if (leftBehind.length > 0) joined.leftBehind = leftBehind
  for (const stream of ['stdout', 'stderr'] as const)
    if (first[stream] || second[stream]) joined[stream] = (first[stream] ?? '') + (second[stream] ?? '')
  const hasProperties = first.properties ?? second.properties
  return hasProperties ? { ...joined, properties: { ...first.properties, ...second.properties } } : joined
}
