/** Where `staf/suite` leaves what a file declares, so that the runner need not import it. */
import type { TestDefinition } from '../model/definition'
import { sharedState } from './shared-state'

export interface DeclarationSite {
  /** Relative to the root. */
  file: string
  /** The `describe` and `it` calls in its source, in order. A title that is not a literal is null. */
  calls: readonly (readonly [title: string | null, first: number, last: number])[]
  /** What the config's `setupFiles` declared, which encloses every file. Only `staf/suite` reads or adds an item. */
  setupBlocks?: unknown[] | undefined
  /** Set for a setup file: whether it is loaded once in a process, or for each test file. */
  setupRuns?: 'once' | 'perFile'
}

/** Each entry builds the tests declared since the last was taken. The runner empties it after loading each file. */
export function declaredTests(): ((site: DeclarationSite) => TestDefinition[])[] {
  return sharedState('declaredTests', () => [])
}
