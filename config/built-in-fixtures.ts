/** The fixtures that every suite has, unless its config declares one of the same name. */
import type { Fixtures } from '../src/attempt/fixture'

export const BUILT_IN_FIXTURES: Fixtures = new Map()
