/** Finds the first difference between two values. It keeps its own stack, so no depth overflows it. */
import { requireOptions } from './arguments'
import { mismatchText, pathText, throwIfMistake } from './explain'
import {
  CHECK,
  guardOrMatcherOf,
  isGuard,
  isMatcher,
  type Mismatch,
  type PathStep,
  requireSync,
  runGuard,
  undecidedIfPromise,
} from './mismatch'
import { type AnyRecord, isEnumerable, isObjectLike } from './object-kind'
import { type Pair, type Walk, walkObjects } from './object-walk'

export interface Difference {
  /** Such as `items[1].qty`. Empty if the values differ at the top. */
  path: string
  reason: string
  expected: unknown
  actual: unknown
}

/** The first difference, or undefined if there is none. */
export function compare(actual: unknown, expected: unknown, options: { exact?: boolean } = {}): Difference | undefined {
  requireOptions('compare', options, ['exact'])
  const found = findDifference(actual, expected, options.exact === true)
  if (found) throwIfMistake(found)
  return (
    found && { path: pathText(found.path), reason: mismatchText(found), expected: found.expected, actual: found.actual }
  )
}

interface Frame {
  pair: Pair
  walk: Walk
  isVisited: boolean
  /** `VisitedPairs.mark` when this frame began, to undo a failed trial. */
  mark: number
  trialsBegun: number
  /** A guard rejected one of the items that this frame tried to pair. */
  isSecret?: boolean
}

export function findDifference(
  actual: unknown,
  expected: unknown,
  exact: boolean,
  isPart = false,
): Mismatch | undefined {
  const frames: Frame[] = []
  const visited = new VisitedPairs()
  // Without this record, sets that hold each other would be tried in every order.
  let unequal: VisitedPairs | undefined
  let trialsBegun = 0
  let hasMetSecret = false
  let openTrials = 0
  let next: Pair | undefined = { actual, expected }
  let isEqual = true
  for (;;) {
    let finished: Pair
    let mismatch: Mismatch | undefined
    if (next) {
      finished = next
      next = undefined
      if (!needsWalk(finished)) mismatch = compareLeaves(finished, isPart || frames.length > 0)
      else if ((openTrials > 0 || finished.isTrial) && unequal?.has(finished))
        mismatch = { ...finished, path: [], isSecret: hasMetSecret }
      else if (!visited.has(finished) && (exact || !isPlainlyEqual(finished.actual, finished.expected))) {
        const walk = walkObjects(finished.actual as object, finished.expected as object, exact)
        if (finished.isTrial) openTrials++
        if (finished.isTrial) trialsBegun++
        frames.push({ pair: finished, walk, isVisited: false, mark: visited.mark, trialsBegun })
        continue
      }
    } else {
      const frame = frames[frames.length - 1]
      if (!frame) return undefined
      const { done, value } = frame.walk.next(isEqual)
      if (!done) {
        // Recorded only now, since an object that holds no other object cannot be part of a cycle.
        if (!frame.isVisited) visited.add(frame.pair, openTrials > 0)
        frame.isVisited = true
        next = value
        continue
      }
      if (!value) {
        if (frames.pop()?.pair.isTrial) openTrials--
        isEqual = true
        continue
      }
      finished = { actual, expected }
      mismatch = frame.isSecret ? { ...value, isSecret: true, reason: undefined } : value
    }
    isEqual = !mismatch
    if (!mismatch) continue
    hasMetSecret ||= mismatch.isSecret === true
    if (!finished.isTrial) {
      if (openTrials === 0) return withPath(mismatch, [...frames.map(({ pair }) => pair), finished])
      const [trial] = frames.splice(frames.findLastIndex(({ pair }) => pair.isTrial)) as [Frame]
      visited.forgetSince(trial.mark)
      // A trial that held no other is cheap to repeat, and there may be very many.
      if (trialsBegun > trial.trialsBegun) {
        unequal ??= new VisitedPairs()
        unequal.add(trial.pair)
      }
      openTrials--
    }
    const parent = frames[frames.length - 1] as Frame
    parent.isSecret ||= mismatch.isSecret
  }
}

function needsWalk({ actual, expected }: Pair): boolean {
  return actual !== expected && isObjectLike(actual) && isObjectLike(expected) && !isMatcher(expected)
}

function compareLeaves({ actual, expected: given }: Pair, isPart: boolean): Mismatch | undefined {
  if (Object.is(actual, given)) return undefined
  const expected = guardOrMatcherOf(given) ?? given
  if (isMatcher(expected)) return requireSync(expected)[CHECK](actual, isPart)
  const mismatch = { path: [], expected, actual }
  if (!isGuard(expected))
    return { ...mismatch, ...(undecidedIfPromise(actual, expected) ?? misplaced(actual, expected)) }
  const details = runGuard(expected, actual)
  return details && { ...mismatch, ...details }
}

/** A RegExp or a predicate among expected values is compared as a value, and so would differ from everything. */
function misplaced(actual: unknown, expected: unknown): Partial<Mismatch> | undefined {
  if (expected instanceof RegExp && typeof actual === 'string') {
    return { isUndecided: true, reason: () => 'to test a string with a RegExp, use matches()' }
  }
  if (typeof expected !== 'function' || typeof actual === 'function' || actual === undefined || actual === null) return
  return { isUndecided: true, reason: () => 'a function is compared as a value here: to call it, use like()' }
}

function withPath(mismatch: Mismatch, pairs: Pair[]): Mismatch {
  const steps = pairs.flatMap(({ step }): PathStep[] => (step ? [step] : []))
  return { ...mismatch, path: [...steps, ...mismatch.path] }
}

/** Pairs that are being compared, or have been. They count as equal when met again, which ends a cycle. */
export class VisitedPairs {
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

  /** Pairs that were visited during a failed trial may be unequal. */
  forgetSince(mark: number): void {
    for (const { actual, expected } of this.revocable.splice(mark)) {
      if (this.first.get(expected) === actual) this.first.delete(expected)
      else this.further.get(expected)?.delete(actual)
    }
  }
}

/** These bounds keep `isPlainlyEqual` cheap when it gives up on a deep, cyclic or heavily shared value. */
const MAX_DEPTH = 6
const MAX_OBJECTS = 200

/** A fast path for small plain data. False means only that they need the full comparison. */
function isPlainlyEqual(actual: unknown, expected: unknown): boolean {
  return budgetAfterComparing(actual, expected, MAX_DEPTH, MAX_OBJECTS) >= 0
}

/** What is left of `budget` once the two have proved equal, or -1. */
function budgetAfterComparing(actual: unknown, expected: unknown, depth: number, budget: number): number {
  if (Object.is(actual, expected)) return budget
  if (depth === 0 || !isObjectLike(actual) || !isObjectLike(expected)) return -1
  let remaining = budget - 1
  if (Array.isArray(expected)) {
    if (!Array.isArray(actual) || actual.length !== expected.length) return -1
    for (let index = 0; index < expected.length && remaining >= 0; index++) {
      // The full comparison tells undefined from a hole.
      if (expected[index] === undefined) return -1
      remaining = budgetAfterComparing(actual[index], expected[index], depth - 1, remaining)
    }
    return remaining
  }
  if (Object.getPrototypeOf(actual) !== Object.prototype || Object.getPrototypeOf(expected) !== Object.prototype)
    return -1
  const foundKeys = Object.keys(actual)
  const wantedKeys = Object.keys(expected)
  if (foundKeys.length !== wantedKeys.length) return -1
  if (Object.getOwnPropertySymbols(actual).length + Object.getOwnPropertySymbols(expected).length > 0) return -1
  for (let index = 0; index < wantedKeys.length && remaining >= 0; index++) {
    const key = wantedKeys[index] as string
    if (key !== foundKeys[index] && !isEnumerable(actual, key)) return -1
    remaining = budgetAfterComparing((actual as AnyRecord)[key], (expected as AnyRecord)[key], depth - 1, remaining)
  }
  return remaining
}
