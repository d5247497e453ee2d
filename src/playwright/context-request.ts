/** What a context is made for, and the settings that each attempt's contexts were made with. */
import type { Attempt } from '../attempt/attempt'
import type { StorageState } from './login-state'
import type { BrowserSettings } from './options'

export interface ContextRequest {
  attempt: Attempt
  settings: BrowserSettings
  /** The state that a login left, which the context starts with. */
  state?: StorageState | undefined
  /** The context's cookies and storage are a login's, and are kept out of its artifacts. */
  isSignedIn: boolean
}

/** An attempt's assertions follow the settings of its contexts. */
export const attemptSettings = new WeakMap<Attempt, BrowserSettings>()
