/** Sums up the mismatches of alternatives that all failed: the parts of `anyOf`, or the items of a search. */
import { explain } from '../explain'
import type { Fail } from '../matcher'
import { type Mismatch, type PathStep, prependStep } from '../mismatch'

export class Alternatives {
  private isSecret = false
  private deepest: Mismatch | undefined
  private depth = 0
  private undecided: Mismatch | undefined

  add(mismatch: Mismatch, step?: PathStep): void {
    const located = (): Mismatch => (step ? prependStep(step, mismatch) : mismatch)
    this.isSecret ||= mismatch.isSecret === true
    if (mismatch.mistake ? !this.undecided?.mistake : mismatch.isUndecided && !this.undecided)
      this.undecided = located()
    // Of equally deep ones, the first part and the last item, which is often the newest.
    if (mismatch.path.length < Math.max(1, step ? this.depth : this.depth + 1)) return
    this.depth = mismatch.path.length
    this.deepest = located()
  }

  mismatch(fail: Fail): Mismatch {
    const { undecided, isSecret } = this
    if (undecided?.mistake) return undecided
    const nearest = this.deepest ?? (undecided?.reason || undecided?.path.length ? undecided : undefined)
    const reason = nearest && (() => `nearest: ${explain(nearest)}`)
    const { isUndecided, hadNothingToSearch } = undecided ?? {}
    return fail({ ...(isSecret && { isSecret }), isUndecided, hadNothingToSearch, reason })
  }
}
