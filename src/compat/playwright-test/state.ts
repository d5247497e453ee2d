/** What this process knows of the config. It is shared, since the command and `staf/playwright` are bundled apart. */
import type { ResolvedConfig } from '../../../config/resolve'
import { sharedState } from '../../base/globals/shared-state'
import type { Feature } from '../../core/run/feature'

interface State {
  /** The folder of the config file that staf loads. */
  root?: string
  config?: ResolvedConfig
  /** `@playwright/test` gives staf's `test`, so the specs are unedited ones. */
  isAliased?: boolean
  /** What `fromPlaywright` adds to a run. */
  feature?: Feature
}

export function state(): State {
  return sharedState<State>('playwrightTest', () => ({}))
}
