/** What a feature adds to the config. It declares the types of its keys by augmenting `Settings`. */

import type { GenericSchema } from 'valibot'
import type { Flags } from '../src/base/model/flags'
import type { Fixtures } from '../src/core/attempt/fixtures/fixture'
import type { Settings } from './types'

export interface ConfigFeature {
  /** Its keys, each with its check. */
  keys?: Record<string, GenericSchema>
  /** Those of its keys that hold entries by name, to which plugins may add. */
  pluginKeys?: readonly string[]
  /** Its keys in a project, each with its check. It declares their types by augmenting `ProjectOptions`. */
  projectKeys?: Record<string, GenericSchema>
  /** For a key that does not merge as plain objects do: lays an environment's value over the base's. */
  merge?: Record<string, (base: unknown, override: unknown) => unknown>
  /** What flags or environment variables lay over its keys, for `--show-config`. */
  givenSettings?(flags: Flags): Settings
  /** Values in its settings that are masked as secrets are, each with a name. */
  secrets?(settings: Settings): [name: string, value: string][]
  /** A warning, if this `--var` will not do what it seems to. `old` is the config's value. */
  checkVarFlag?(settings: Settings, flag: { key: string; value: unknown; old: unknown }): string | undefined
  /** Every suite has them, unless its config declares one of the same name. */
  fixtures?: Fixtures
}
