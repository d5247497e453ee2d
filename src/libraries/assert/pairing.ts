/** Pairs expectations with items one to one: a maximum bipartite matching. */
import { indexCandidates } from './candidates'

/** Yields `[wanted, item]` to ask whether the two fit, so that a caller can answer without recursion. */
type Pairing<Result> = Generator<[number, number], Result, boolean>

interface Unpaired {
  /** The first expectation that no pairing has an item for. */
  wanted: number | undefined
  /** The items that are still free at that point. */
  items: number[]
}

type Candidates = readonly number[]

interface State {
  candidatesOf: Candidates[]
  ownerOf: Map<number, number>
  /** How many at the start of each list are taken, so that many equal rows do not walk past each other. */
  taken: Map<Candidates, number>
}

export function* pairUp(expectations: readonly unknown[], items: readonly unknown[]): Pairing<Unpaired> {
  const state: State = { candidatesOf: expectations.map(indexCandidates(items)), ownerOf: new Map(), taken: new Map() }
  const free = (): number[] => [...items.keys()].filter((item) => !state.ownerOf.has(item))
  for (const wanted of expectations.keys()) if (!(yield* augment(wanted, state))) return { wanted, items: free() }
  return { wanted: undefined, items: free() }
}

/** An expectation that needs an item, because its own, `item`, would go to `to`. */
interface SearchNode {
  wanted: number
  displaced?: { item: number; to: SearchNode }
}

/** Finds an item for `wanted`, moving earlier pairs if it must: a breadth-first search for an augmenting path. */
function* augment(wanted: number, { candidatesOf, ownerOf, taken }: State): Pairing<boolean> {
  const queue: SearchNode[] = [{ wanted }]
  const visited = new Set<number>()
  const unvisited = new Map<Candidates, Candidates>()
  for (const node of queue) {
    const candidates = candidatesOf[node.wanted] as Candidates
    let start = taken.get(candidates) ?? 0
    while (ownerOf.has(candidates[start] as number)) start++
    taken.set(candidates, start)
    for (let index = start; index < candidates.length; index++) {
      const item = candidates[index] as number
      if (ownerOf.has(item) || !(yield [node.wanted, item])) continue
      ownerOf.set(item, node.wanted)
      for (let move = node.displaced; move; move = move.to.displaced) ownerOf.set(move.item, move.to.wanted)
      return true
    }
    const owned = (unvisited.get(candidates) ?? candidates).filter((item) => ownerOf.has(item) && !visited.has(item))
    unvisited.set(candidates, owned)
    for (const item of owned) {
      if (!(yield [node.wanted, item])) continue
      visited.add(item)
      queue.push({ wanted: ownerOf.get(item) as number, displaced: { item, to: node } })
    }
  }
  return false
}
