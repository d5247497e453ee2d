/** Every feature. They join a run in this order, and their parts are called in it. */

import { globals } from '../compat/globals/feature'
import { playwrightTest } from '../compat/playwright-test/feature'
import type { Feature } from '../core/run/feature'
import { mocks } from '../libraries/mock/feature'
import { browsers } from '../libraries/playwright/feature'
import { arrangement } from './arrangement/feature'
import { brokenOn } from './broken-on/feature'
import { changed } from './changed/feature'
import { cleanups } from './cleanups/feature'
import { coverage } from './coverage/feature'
import { disturb } from './disturb/feature'
import { gates } from './gates/feature'
import { history } from './history/feature'
import { knownIssues } from './known-issues/feature'
import { metadata } from './metadata/feature'
import { pluginVerdicts } from './plugin-verdicts/feature'
import { properties } from './properties/feature'
import { quarantine } from './quarantine/feature'
import { rateLimit } from './rate-limit/feature'
import { redis } from './redis/feature'
import { requests } from './requests/feature'
import { reruns } from './reruns/feature'
import { services } from './services/feature'
import { snapshots } from './snapshots/feature'
import { traceparent } from './traceparent/feature'

export const FEATURES: readonly Feature[] = [
  globals,
  mocks,
  browsers,
  properties,
  metadata,
  history,
  reruns,
  changed,
  quarantine,
  knownIssues,
  gates,
  arrangement,
  redis,
  services,
  playwrightTest,
  requests,
  cleanups,
  disturb,
  brokenOn,
  rateLimit,
  traceparent,
  snapshots,
  coverage,
  pluginVerdicts,
]
