/** Pairs two lists one to one, wherever that can be done. */

/** Yields `[wanted, item]` to ask whether the two fit, so that a caller can answer without recursion. */
type Pairing = Generator<[number, number], Unpaired, boolean>

interface Unpaired {
  /** The first wanted one that no pairing can serve. */
  wanted: number | undefined
  /** The items that are still free at that point. */
  items: number[]
}

export function* pairUp(wantedCount: number, itemCount: number): Pairing {
  const free = new Set(Array.from({ length: itemCount }, (_, item) => item))
  const holderOf = new Map<number, number>()
  for (let wanted = 0; wanted < wantedCount; wanted++) {
    if (!(yield* serve(wanted, free, holderOf))) return { wanted, items: [...free] }
  }
  return { wanted: undefined, items: [...free] }
}

/** Someone who needs an item, because `taker` would take the one that they `give`. */
interface Seeker {
  wanted: number
  displaced?: { give: number; taker: Seeker }
}

/** Takes a free item, or else a held one whose holder can move on: a breadth-first search for an augmenting path. */
function* serve(
  wanted: number,
  free: Set<number>,
  holderOf: Map<number, number>,
): Generator<[number, number], boolean, boolean> {
  const seekers: Seeker[] = [{ wanted }]
  const claimed = new Set<number>()
  for (const seeker of seekers) {
    for (const item of free) {
      if (!(yield [seeker.wanted, item])) continue
      free.delete(item)
      holderOf.set(item, seeker.wanted)
      for (let move = seeker.displaced; move; move = move.taker.displaced) holderOf.set(move.give, move.taker.wanted)
      return true
    }
    for (const [item, holder] of holderOf) {
      if (claimed.has(item) || !(yield [seeker.wanted, item])) continue
      claimed.add(item)
      seekers.push({ wanted: holder, displaced: { give: item, taker: seeker } })
    }
  }
  return false
}
