/** Where `staf/suite` leaves what a file declares, so that the runner need not import it. */
import type { TestDefinition } from './definition'
import { sharedState } from './shared-state'

export interface DeclarationSite {
  /** Relative to the root. */
  file: string
  /** The `describe` and `it` calls in its source, in order. A title that is not a literal is null. */
  calls: readonly (readonly [title: string | null, first: number, last: number])[]
}

/** Each entry builds the tests declared since the last was taken. The runner empties it after loading each file. */
export function declaredTests(): ((site: DeclarationSite) => TestDefinition[])[] {
  return sharedState('declaredTests', () => [])
}
