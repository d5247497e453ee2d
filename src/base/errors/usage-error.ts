/** A user's mistake, and the name that they probably meant. */

/** A mistake in a flag or config: shown as its message alone, with exit code 2. */
export class UsageError extends Error {
  override name = 'UsageError'
}

const MAX_LISTED_NAMES = 12

function nearest(name: string, known: Iterable<string>): string | undefined {
  let best: string | undefined
  let limit = Math.max(2, Math.floor(name.length / 3)) + 1
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) >= limit) continue
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase())
    if (distance < limit && distance < name.length) [best, limit] = [candidate, distance]
  }
  return best
}

/** ` Did you mean "x"?`, or nothing. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const match = nearest(name, known)
  return match === undefined ? '' : ` Did you mean "${match}"?`
}

/** `unknown environment "stagin". Did you mean "staging"? Known: local, staging.` */
export function unknownName(kind: string, name: string, known: readonly string[]): string {
  const list = known.length > 0 && known.length <= MAX_LISTED_NAMES ? ` Known: ${known.join(', ')}.` : ''
  return `unknown ${kind} "${name}".${didYouMean(name, known)}${list}`
}

export function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index)
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < to.length; j++) {
      const replace = (row[j] as number) + (from[i] === to[j] ? 0 : 1)
      next.push(Math.min(replace, (row[j + 1] as number) + 1, (next[j] as number) + 1))
    }
    row = next
  }
  return row[to.length] as number
}
