/** Groups the tests that fail in the same runs more often than chance explains. They usually share a cause. */

import type { HistoryTable } from './history-table'
import { chanceOfDifference } from './statistics'

export interface FailureGroup {
  tests: string[]
  /** The runs in which at least two of them had a failed attempt. */
  runs: number
}

/** Of the runs in which either of two tests failed, the share in which both did. */
const MIN_OVERLAP = 0.5
const MAX_CHANCE = 0.05
/** Every pair is compared. */
const MAX_TESTS = 1000

interface Candidate {
  id: string
  failedIn: Set<number>
  runs: number
}

/** Largest first. `ids` has the tests to compare, the most important first. */
export function groupFailures(table: HistoryTable, ids: string[]): FailureGroup[] {
  const known = new Set(table.runs)
  const candidates = ids
    .map((id): Candidate => {
      const failedIn = new Set(table.failures.get(id)?.runs?.filter((run) => known.has(run)))
      return { id, failedIn, runs: Math.min(table.letters(id).length, known.size) }
    })
    .filter(({ failedIn }) => failedIn.size >= 2)
    .slice(0, MAX_TESTS)
  const free = new Set(candidates)
  const groups: FailureGroup[] = []
  for (const first of candidates) {
    if (!free.has(first)) continue
    const matches = [...free].flatMap((other) => {
      const chance = other === first ? undefined : chanceOfOverlap(first, other)
      return chance === undefined ? [] : [{ other, chance }]
    })
    const members = [first, ...unlikelyMatches(matches, candidates.length)]
    if (members.length < 2) continue
    for (const member of members) free.delete(member)
    const together = table.runs.filter((run) => members.filter(({ failedIn }) => failedIn.has(run)).length >= 2)
    groups.push({ tests: members.map(({ id }) => id).sort(), runs: together.length })
  }
  return groups.sort((a, b) => b.tests.length - a.tests.length || b.runs - a.runs)
}

/**
 * Among many flaky tests, some overlap by luck. So the group's chance is multiplied by the number of groups of its size
 * that there could have been, and the size with the lowest result is taken.
 */
function unlikelyMatches(matches: { other: Candidate; chance: number }[], tests: number): Candidate[] {
  const sorted = matches.toSorted((a, b) => a.chance - b.chance)
  let logChance = Math.log(tests / 2)
  let best = { size: 0, logChance: Math.log(MAX_CHANCE) + 1e-9 }
  for (const [index, { chance }] of sorted.entries()) {
    logChance += Math.log((chance * (tests - 1 - index)) / (index + 1))
    if (logChance < best.logChance) best = { size: index + 1, logChance }
  }
  return sorted.slice(0, best.size).map(({ other }) => other)
}

/** Fisher's exact test: how likely two unrelated tests are to share this many failed runs. Nothing if they share few. */
function chanceOfOverlap(a: Candidate, b: Candidate): number | undefined {
  let both = 0
  for (const run of a.failedIn) if (b.failedIn.has(run)) both++
  const [inA, inB] = [a.failedIn.size, b.failedIn.size]
  const either = inA + inB - both
  if (both < 2 || both / either < MIN_OVERLAP) return undefined
  const runs = Math.max(either, Math.min(a.runs, b.runs))
  return chanceOfDifference({ hits: both, runs: inA }, { hits: inB - both, runs: runs - inA })
}
