/**
 * Makes the shop flaky on purpose. A request's luck depends only on the seed and its X-Request-Id, so a run can be
 * repeated exactly, in any order and on any number of threads. A request without that header has no bad luck.
 */
import { createHash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { HttpError } from './http-error.mjs'

const faults = {
  'GET /api/search': { chance: 0.7, delay: 250 },
  'GET /api/products/:id/related': { chance: 0.5, delay: 300, status: 504, message: 'recommendations timed out' },
  'POST /api/orders/:id/payment': { chance: 0.5, delay: 0, status: 503, message: 'the payment gateway is unavailable' },
}

/** From 0 to 1. */
export function luckOf(seed, requestId) {
  return createHash('sha256').update(`${seed} ${requestId}`).digest().readUInt32BE() / 2 ** 32
}

export async function injectFaults(seed, route, requestId) {
  const fault = faults[route]
  if (!fault || requestId === undefined) return
  if (luckOf(seed, requestId) >= fault.chance) return
  await sleep(fault.delay)
  if (fault.status) throw new HttpError(fault.status, fault.message)
}
