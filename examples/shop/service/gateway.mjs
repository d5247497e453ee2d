/** Stands for a poor gateway in front of the API. SHOP_FAULTS is the share of requests that it spoils, SHOP_LIMIT the most in a second. */
import { luckOf } from './faults.mjs'

const share = Number(process.env.SHOP_FAULTS ?? 0)
const limit = Number(process.env.SHOP_LIMIT ?? Infinity)
const FAULTS = [502, 503, 'reset']
let recent = []

/** A status to answer in the shop's place, or `reset` to drop the shop's answer, or nothing. */
export function gatewayFault(seed, requestId) {
  const now = performance.now()
  recent = recent.filter((at) => at > now - 1000)
  if (recent.length >= limit) return 429
  if (limit < Infinity) recent.push(now)
  const luck = requestId === undefined ? Math.random() : luckOf(`gateway ${seed}`, requestId)
  return luck < share ? FAULTS[Math.floor((luck / share) * FAULTS.length)] : undefined
}
