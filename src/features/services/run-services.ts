/** Starts the services of a run and its projects, and pauses the run while one is down. */
import { isDeepStrictEqual } from 'node:util'
import type { ResolvedConfig } from '../../../config/resolve'
import { runError } from '../../base/errors/run-error'
import { UsageError } from '../../base/errors/usage-error'
import type { IncidentRecord } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { isFailure } from '../../base/model/run-record'
import type { RunContext, RunPart } from '../../core/run/feature'
import { type RunningServices, type ServicesListener, startServices } from './client/services'
import type { ServiceOptions } from './options'

/** The config's own services, and then those of the projects. Several may declare one, if their options are equal. */
export function servicesOf(config: ResolvedConfig, projects?: Set<string | undefined>): Record<string, ServiceOptions> {
  const services = new Map(Object.entries(config.settings.services ?? {}))
  for (const [project, settings] of Object.entries(config.settings.projects ?? {})) {
    if (!settings || projects?.has(project) === false) continue
    for (const [name, options] of Object.entries(settings.services ?? {})) {
      if (!options) continue
      if (!isDeepStrictEqual(services.get(name) ?? options, options)) {
        const problem = 'another service has this name, and other options. Rename one of them.'
        throw new UsageError(`${config.name}: projects.${project}.services.${name}: ${problem}`)
      }
      services.set(name, options)
    }
  }
  return Object.fromEntries(services)
}

/** If they do not start, it stops the run. */
export function runServices({ config, control, events, signal }: RunContext): RunPart {
  const unstarted = new Set(Object.keys(servicesOf(config)))
  const groups: RunningServices[] = []
  const fail = (error: Error): void => control.fail(runError('ServiceError', error.message))
  /** For each running attempt. */
  const incidents = new Map<PlannedTest, IncidentRecord[]>()
  const listener: ServicesListener = {
    down(service, reason, logTail) {
      for (const seen of incidents.values()) seen.push({ service, reason, logTail })
      control.pause(service, 'service', `the service "${service}" is down: ${reason}`)
    },
    up: (service) => control.resume(service, 'service'),
    gaveUp: (_service, error) => fail(error),
    reused: (service) => events.print('stderr', `The service "${service}" is running already, and is reused.\n`),
  }
  return {
    async prepareFor(tests) {
      const needed = Object.entries(servicesOf(config, new Set(tests.map(({ project }) => project))))
      const services = Object.fromEntries(needed.filter(([name]) => unstarted.delete(name)))
      if (Object.keys(services).length === 0) return
      try {
        groups.unshift(await startServices(services, { ...config, signal }, listener))
      } catch (error) {
        if (!signal.aborted) fail(error as Error)
      }
    },
    async stop() {
      for (const group of groups) await group.stop()
    },
    attemptStarted: (test) => void incidents.set(test, []),
    async review(test, ended) {
      // The crash that explains this failure may not have been reported yet.
      if (isFailure(ended.result.status)) await Promise.all(groups.map((group) => group.catchUp()))
      const seen = incidents.get(test)
      incidents.delete(test)
      if (seen?.length) ended.record = { ...ended.record, incidents: seen }
    },
  }
}
