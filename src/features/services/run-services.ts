/** Starts the services of a run and its projects, pauses the run while one is down, and gives a failure their output. */

import { isDeepStrictEqual, stripVTControlCharacters } from 'node:util'
import type { ResolvedConfig } from '../../../config/resolve'
import { runError } from '../../base/errors/error-record'
import { UsageError } from '../../base/errors/usage-error'
import { realTime } from '../../base/globals/real-time'
import type { IncidentRecord } from '../../base/model/events'
import type { PlannedTest } from '../../base/model/executor'
import { isFailure } from '../../base/model/run-record'
import { OutputBuffer } from '../../core/attempt/output-buffer'
import { AttachmentStore } from '../../core/executors/attachments'
import type { RunContext, RunPart } from '../../core/run/feature'
import { type RunningServices, type ServicesListener, startServices } from './client/services'
import type { ServiceOptions } from './options'

/** The config's own services, and then those of the projects. Several may declare one, if their options are equal. */
export function servicesOf(
  config: ResolvedConfig,
  projects?: ReadonlySet<string | undefined>,
): Record<string, ServiceOptions> {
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
export function runServices({ config, control, events, signal, runFolder = '' }: RunContext): RunPart {
  const unstarted = new Set(Object.keys(servicesOf(config)))
  const groups: RunningServices[] = []
  const fail = (error: Error): void => control.fail(runError('ServiceError', error.message))
  const store = new AttachmentStore(config.root, runFolder, config.secrets, (message) => control.warn(message))
  const attempts = new Map<PlannedTest, { incidents: IncidentRecord[]; output: Map<string, OutputBuffer> }>()
  let recoveredAt = -Infinity
  const catchUp = (what?: 'output'): Promise<unknown> => Promise.all(groups.map((group) => group.catchUp(what)))
  const listener: ServicesListener = {
    down(service, reason, logTail) {
      for (const { incidents } of attempts.values()) incidents.push({ service, reason, logTail })
      control.pause(service, 'service', `the service "${service}" is down: ${reason}`)
    },
    up(service) {
      recoveredAt = realTime().now()
      control.resume(service, 'service')
    },
    output(service, text) {
      for (const { output } of attempts.values()) {
        if (!output.has(service)) output.set(service, new OutputBuffer())
        output.get(service)?.add(text)
      }
    },
    gaveUp: (_service, error) => fail(error),
    reused: (service) => events.print('stderr', `The service "${service}" is running already, and is reused.\n`),
  }
  return {
    async prepareFor(projects) {
      const needed = Object.entries(servicesOf(config, projects))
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
    attemptStarted: (test) => void attempts.set(test, { incidents: [], output: new Map() }),
    async review(test, ended) {
      const hasFailed = isFailure(ended.result.status)
      // The crash that explains a failure may not have been reported yet. What a pass caused is not the next test's output.
      if (hasFailed || ended.record.requests) await catchUp(hasFailed ? undefined : 'output')
      const { incidents = [], output = [] } = attempts.get(test) ?? {}
      attempts.delete(test)
      if (incidents.length > 0) ended.record = { ...ended.record, incidents }
      for (const [service, printed] of hasFailed ? output : []) {
        const text = stripVTControlCharacters(printed.text(config.mask))
        const saved = store.save(`service ${service}`, text, 'text/plain')
        if (saved) ended.record = { ...ended.record, attachments: [...ended.record.attachments, saved] }
      }
    },
    async answer(question) {
      if (question.kind !== 'recover') return false
      const since = realTime().now() - question.elapsed
      await catchUp()
      for (const group of groups) await group.whenUp()
      return recoveredAt > since
    },
  }
}
