/** Gives each attempt a trace id, and each of its requests a span of that trace. */
import { randomBytes } from 'node:crypto'
import type { AttemptPart } from '../../core/attempt/runner'
import { addRequestRule } from '../requests/layer/layer'

const randomHex = (bytes: number): string => randomBytes(bytes).toString('hex')

export function traceAttempts(listed: readonly string[]): AttemptPart {
  const origins = new Set(listed.map((origin) => new URL(origin).origin))
  return {
    begin(attempt) {
      const traceId = randomHex(16)
      Object.assign(attempt.context, { traceId })
      // The flag 01 asks the server to keep the trace.
      addRequestRule(attempt, ({ url }) =>
        URL.canParse(url) && origins.has(new URL(url).origin)
          ? { headers: { traceparent: `00-${traceId}-${randomHex(8)}-01` } }
          : undefined,
      )
    },
    end({ context }, { record }) {
      record.traceId = context.traceId
    },
  }
}
