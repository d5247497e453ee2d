/**
 * The one layer between a test and the network. A feature adds a rule to an attempt, and a tap for each kind of client
 * applies it: to undici and node:http here, to `intercept` in the mock library, and to the browser in its own.
 * Nothing is patched before the first rule.
 */
import type { RequestOwner } from '../request-log'
import { tapNodeHttp } from './node-http-tap'
import { firstRuleListeners, type RequestRule } from './rules'
import { tapUndici } from './undici-tap'

/** The rule holds until the attempt ends, and for no other attempt. */
export function addRequestRule(attempt: RequestOwner, rule: RequestRule): void {
  attempt.requestRules = [...(attempt.requestRules ?? []), rule]
  if (attempt.requestRules.length > 1) return
  tapNodeHttp()
  tapUndici()
  for (const listener of firstRuleListeners) listener(attempt)
}
