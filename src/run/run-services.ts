/** Starts the config's services, and holds the run while one is down. */
import type { ResolvedConfig } from '../../config/resolve'
import type { RunLoop } from '../dispatch/run-loop'
import { runError } from '../model/hook-error'
import { type RunningServices, startServices } from '../supervise/services'

/** Gives nothing, with the run stopped, if they do not start. */
export async function startRunServices(
  config: ResolvedConfig,
  loop: RunLoop,
  signal: AbortSignal,
): Promise<RunningServices | undefined> {
  const { root, env, mask, secrets } = config
  const fail = (error: Error): void => loop.fail(runError('ServiceError', error.message))
  try {
    return await startServices(
      config.services,
      { root, env, mask, secrets, signal },
      {
        down(service, reason, logTail) {
          loop.flights.noteIncident({ service, reason, logTail })
          loop.pause(service, 'service', `the service "${service}" is down: ${reason}`)
        },
        up: (service) => loop.resume(service, 'service'),
        gaveUp: (_service, error) => fail(error),
      },
    )
  } catch (error) {
    if (!signal.aborted) fail(error as Error)
    return undefined
  }
}
