/** Finds the first difference between two values. It keeps its own stack, so no depth overflows it. */
import { pathText, sentence } from './explain'
import { CHECK, isGuard, isMatcher, type Mismatch, requireSync, type Step } from './mismatch'
import { isObjectLike } from './object-kind'
import { type Pair, type Walk, walkObjects } from './object-walk'
import { isPlainlyEqual } from './plain-equal'

export interface Difference {
  /** Such as `items[1].qty`. Empty if the values differ at the top. */
  path: string
  reason: string
  expected: unknown
  actual: unknown
}

/** The first difference, or undefined if there is none. */
export function compare(actual: unknown, expected: unknown, options: { exact?: boolean } = {}): Difference | undefined {
  const found = findDifference(actual, expected, options.exact === true)
  return (
    found && { path: pathText(found.path), reason: sentence(found), expected: found.expected, actual: found.actual }
  )
}

interface Frame {
  pair: Pair
  walk: Walk
  isAssumed: boolean
  /** How many assumptions were on record when this frame began. */
  mark: number
  /** A guard refused one of the items that this frame tried to pair. */
  isSecret?: boolean
}

export function findDifference(actual: unknown, expected: unknown, exact: boolean): Mismatch | undefined {
  const frames: Frame[] = []
  const assumed = new Assumptions()
  let openTrials = 0
  let next: Pair | undefined = { actual, expected }
  let answer = true
  for (;;) {
    let ended: Pair
    let mismatch: Mismatch | undefined
    if (next) {
      ended = next
      next = undefined
      if (!needsWalk(ended)) mismatch = compareLeaves(ended)
      else if (!assumed.has(ended) && (exact || !isPlainlyEqual(ended.actual, ended.expected))) {
        const walk = walkObjects(ended.actual as object, ended.expected as object, exact)
        frames.push({ pair: ended, walk, isAssumed: false, mark: assumed.mark })
        if (ended.isTrial) openTrials++
        continue
      }
    } else {
      const frame = frames[frames.length - 1]
      if (!frame) return undefined
      const { done, value } = frame.walk.next(answer)
      if (!done) {
        // An object with no object in it cannot be part of a cycle, and is not worth remembering.
        if (!frame.isAssumed) assumed.add(frame.pair, openTrials > 0)
        frame.isAssumed = true
        next = value
        continue
      }
      if (!value) {
        if (frames.pop()?.pair.isTrial) openTrials--
        answer = true
        continue
      }
      ended = { actual, expected }
      mismatch = frame.isSecret ? { ...value, isSecret: true, reason: undefined } : value
    }
    answer = !mismatch
    if (!mismatch) continue
    if (!ended.isTrial) {
      if (openTrials === 0) return located(mismatch, [...frames.map(({ pair }) => pair), ended])
      const [trial] = frames.splice(frames.findLastIndex(({ pair }) => pair.isTrial))
      assumed.forgetSince((trial as Frame).mark)
      openTrials--
    }
    const asker = frames[frames.length - 1] as Frame
    asker.isSecret ||= mismatch.isSecret
  }
}

function needsWalk({ actual, expected }: Pair): boolean {
  return actual !== expected && isObjectLike(actual) && isObjectLike(expected) && !isMatcher(expected)
}

function compareLeaves({ actual, expected }: Pair): Mismatch | undefined {
  if (Object.is(actual, expected)) return undefined
  if (isMatcher(expected)) return requireSync(expected)[CHECK](actual)
  if (isGuard(expected)) return expected(actual) ? undefined : { path: [], expected, actual, isSecret: true }
  return { path: [], expected, actual }
}

function located(mismatch: Mismatch, pairs: Pair[]): Mismatch {
  const steps = pairs.flatMap(({ step }): Step[] => (step ? [step] : []))
  return { ...mismatch, path: [...steps, ...mismatch.path] }
}

/** Pairs that count as equal because they are being compared, or have been. This is what ends a cycle. */
export class Assumptions {
  private readonly first = new Map<unknown, unknown>()
  private readonly further = new Map<unknown, Set<unknown>>()
  private readonly revocable: Pair[] = []

  get mark(): number {
    return this.revocable.length
  }

  has({ actual, expected }: Pair): boolean {
    return this.first.get(expected) === actual || (this.further.size > 0 && !!this.further.get(expected)?.has(actual))
  }

  add(pair: Pair, isRevocable = false): void {
    const { actual, expected } = pair
    if (!this.first.has(expected)) this.first.set(expected, actual)
    else this.further.set(expected, (this.further.get(expected) ?? new Set()).add(actual))
    if (isRevocable) this.revocable.push(pair)
  }

  /** What was assumed during a trial that failed may be false. */
  forgetSince(mark: number): void {
    for (const { actual, expected } of this.revocable.splice(mark)) {
      if (this.first.get(expected) === actual) this.first.delete(expected)
      else this.further.get(expected)?.delete(actual)
    }
  }
}
