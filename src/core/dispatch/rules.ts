/** The settings that the run loop and its parts go by. */
import type { LoopHooks } from '../../base/model/test'
import type { RetryPolicy } from '../../base/values/retry-policy'
import type { ForbidRule } from '../plan/forbid'
import type { OrderedProject } from '../plan/project-order'
import type { HealthRules } from './health'

/** The defaults of a project's tests. */
interface ProjectRules extends OrderedProject, Pick<LoopRules, 'timeout' | 'retries'> {
  threadCount: number | undefined
}

export type ConcurrencyRules = Pick<LoopRules, 'locks' | 'serial' | 'projects'>

export interface LoopRules {
  hooks: LoopHooks
  timeout: number
  retries: RetryPolicy
  retryBudget: number
  maxAttempts: number
  /** Failed tests after which the run stops. */
  bail: number
  locks: Record<string, number>
  serial: boolean
  projects?: readonly ProjectRules[]
  forbid?: ForbidRule | undefined
  /** Under `--verbose`, for TAP's subtests. */
  recordsAssertions?: boolean | undefined
  health?: HealthRules | undefined
}
