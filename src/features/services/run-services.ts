/** Starts the config's services, and pauses the run while one is down. */
import { runError } from '../../base/errors/run-error'
import type { IncidentRecord } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { isFailure } from '../../base/model/run-record'
import type { RunContext, RunPart } from '../../core/run/feature'
import { type RunningServices, startServices } from './client/services'
import type { ServiceOptions } from './options'

/** If they do not start, it stops the run. */
export function runServices(
  declared: Record<string, ServiceOptions>,
  { config, control, signal }: RunContext,
): RunPart {
  const context = { ...config, signal }
  const fail = (error: Error): void => control.fail(runError('ServiceError', error.message))
  /** For each running attempt. */
  const incidents = new Map<PlannedTest, IncidentRecord[]>()
  let running: RunningServices | undefined
  return {
    async start() {
      try {
        running = await startServices(declared, context, {
          down(service, reason, logTail) {
            for (const seen of incidents.values()) seen.push({ service, reason, logTail })
            control.pause(service, 'service', `the service "${service}" is down: ${reason}`)
          },
          up: (service) => control.resume(service, 'service'),
          gaveUp: (_service, error) => fail(error),
        })
      } catch (error) {
        if (!signal.aborted) fail(error as Error)
      }
    },
    stop: async () => running?.stop(),
    attemptStarted: (test) => void incidents.set(test, []),
    async review(test, ended) {
      // The crash that explains this failure may not have been reported yet.
      if (isFailure(ended.result.status)) await running?.catchUp()
      const seen = incidents.get(test)
      incidents.delete(test)
      if (seen?.length) ended.record = { ...ended.record, incidents: seen }
    },
  }
}
