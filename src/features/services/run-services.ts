/** Starts the config's services, and pauses the run while one is down. */

import type { ResolvedConfig } from '../../../config/resolve'
import { runError } from '../../base/errors/run-error'
import type { RunControl } from '../../core/dispatch/run-control'
import type { RunLoop } from '../../core/dispatch/run-loop'
import { type RunningServices, startServices } from './client/services'

interface ServiceOwner {
  config: ResolvedConfig
  control: RunControl
  signal?: AbortSignal
  /** Missing while the tests are planned, when a provider of `@each` needs the services. */
  loop?: RunLoop | undefined
}

/** If they do not start, it stops the run and returns nothing. */
export async function startRunServices(owner: ServiceOwner): Promise<RunningServices | undefined> {
  const { config, control, signal } = owner
  const { root, env, mask, secrets } = config
  const fail = (error: Error): void => control.fail(runError('ServiceError', error.message))
  try {
    return await startServices(
      config.services,
      { root, env, mask, secrets, signal },
      {
        down(service, reason, logTail) {
          owner.loop?.noteIncident({ service, reason, logTail })
          control.pause(service, 'service', `the service "${service}" is down: ${reason}`)
        },
        up: (service) => control.resume(service, 'service'),
        gaveUp: (_service, error) => fail(error),
      },
    )
  } catch (error) {
    if (!signal?.aborted) fail(error as Error)
    return undefined
  }
}
