/** Bounds the steps that an attempt records. A step past a limit still runs, and one note stands for all such steps. */
import type { StepRecord } from '../../base/model/events'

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

/** Adds `step` inside `parent`, or else to `outermost`. If it is left out, returns the note that stands for it. */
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
