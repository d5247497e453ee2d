/** Starts the services of a run in order, reports when they go down and come back, and stops them. */

import { EventEmitter, once } from 'node:events'
import { toError } from '../../../base/errors/error-record'
import { isRunning } from '../../../base/os/process-table'
import type { Mask } from '../../../base/values/mask'
import type { SecretSet } from '../../../base/values/secrets/secret-set'
import type { ServiceEvent } from '../ipc-channel'
import type { ServiceOptions } from '../options'
import { isAddress, PROBE_TIMEOUT_MS, probe } from '../readiness'
import { type ServiceSpec, toServiceSpec } from '../service-spec'
import { latestClaim } from '../state-files'
import { ServiceClient } from './service-client'

export interface ServicesContext {
  root: string
  mask: Mask
  /** Supervisors mask these in the logs that they write. */
  secrets?: SecretSet | undefined
  /** Aborts the start. */
  signal?: AbortSignal
}

/** It is not called before all are ready, or after `stop`. For each service `down` comes first, then `up` or `gaveUp`. */
export interface ServicesListener {
  down?(service: string, reason: string, logTail: string): void
  up?(service: string): void
  gaveUp?(service: string, error: Error): void
  /** During the start: it was running already, and is neither watched nor stopped. */
  reused?(service: string): void
  output?(service: string, text: string): void
}

export interface RunningServices {
  /**
   * A test sees its request fail before anyone sees the service exit. This resolves once the listener has been told of
   * every exit that has already begun, and of all output so far. `output` spares the look at the processes.
   */
  catchUp(what?: 'output'): Promise<void>
  /** Resolves once all are up, or one never will be. */
  whenUp(): Promise<void>
  /** Ends the attached services, and leaves the others running. */
  stop(): Promise<void>
}

export async function startServices(
  services: Record<string, ServiceOptions>,
  context: ServicesContext,
  listener: ServicesListener = {},
): Promise<RunningServices> {
  const { signal, mask } = context
  const clients: ServiceClient[] = []
  const up = new Set<string>()
  let listening = false
  let failure: Error | undefined
  const changes = new EventEmitter().setMaxListeners(0)

  function onEvent(name: string, event: ServiceEvent): void {
    if (event.type === 'up' && !up.has(name)) {
      up.add(name)
      if (listening) listener.up?.(name)
    } else if (event.type === 'down' && up.delete(name)) {
      if (listening) listener.down?.(name, mask(event.reason), mask(event.logTail))
    } else if (event.type === 'stdout' || event.type === 'stderr') return void listener.output?.(name, event.text)
    else if (event.type === 'gaveUp') {
      const error = new Error(mask(event.message))
      failure ??= error
      if (listening) listener.gaveUp?.(name, error)
    }
    changes.emit('change')
  }

  async function until(condition: () => boolean): Promise<void> {
    for (;;) {
      signal?.throwIfAborted()
      if (failure) throw failure
      if (condition()) return
      await once(changes, 'change', { signal }).catch(() => {})
    }
  }

  async function close(rollBack: boolean): Promise<void> {
    listening = false
    for (const client of clients.toReversed()) await client.close(rollBack)
  }

  async function checkAll(): Promise<void> {
    for (const [name, options] of Object.entries(services)) await checkService(name, options, mask)
  }

  try {
    await Promise.race([checkAll(), until(() => false)])
    for (const [name, options] of Object.entries(services)) {
      signal?.throwIfAborted()
      const spec = toServiceSpec(name, options, context)
      if (options.reuse && (await Promise.race([runsUnsupervised(spec), until(() => false)]))) {
        listener.reused?.(name)
        continue
      }
      const notifyMonitor = monitorListener(name, options, mask)
      const wantsOutput = Boolean(listener.output || options.monitor?.stdout || options.monitor?.stderr)
      const client = new ServiceClient(spec, context.secrets, wantsOutput, (event) => {
        notifyMonitor(event)
        onEvent(name, event)
      })
      clients.push(client)
      await until(() => up.size === clients.length)
    }
  } catch (error) {
    await close(true)
    throw error
  }
  listening = true
  let stopped: Promise<void> | undefined
  return {
    catchUp: async (what) => void (await Promise.all(clients.map((client) => client.catchUp(what)))),
    whenUp: () => until(() => up.size === clients.length).catch(() => {}),
    stop: () => (stopped ??= close(false)),
  }
}

/** A detached service that staf supervises is joined instead, so that the run hears of its deaths. */
async function runsUnsupervised(spec: ServiceSpec): Promise<boolean> {
  if (spec.strategy !== 'attached' && isRunning(latestClaim(spec).state?.supervisor)) return false
  return isAddress(spec.sign) && (await probe(spec.sign, PROBE_TIMEOUT_MS)) === undefined
}

async function checkService(name: string, options: ServiceOptions, mask: Mask): Promise<void> {
  const refusal = `The monitor of service "${name}" refused to start it`
  let result: unknown
  try {
    result = await options.monitor?.check?.({ ...options, name })
  } catch (error) {
    throw new Error(mask(`${refusal}: ${toError(error).message}`), { cause: error })
  }
  if (result === false) throw new Error(`${refusal}: its check returned false.`)
}

/** Calls a user's monitor, and turns what it throws into a warning. */
function monitorListener(service: string, { monitor }: ServiceOptions, mask: Mask): (event: ServiceEvent) => void {
  const warned = new Set<string>()
  return async (event) => {
    const { type } = event
    try {
      if (type === 'stdout' || type === 'stderr') await monitor?.[type]?.(mask(event.text))
      if (type === 'spawn') await monitor?.spawn?.({ service, pid: event.pid })
      if (type === 'exit') await monitor?.exit?.({ service, pid: event.pid, code: event.code, signal: event.signal })
      if (type !== 'respawn') return
      await monitor?.respawn?.({ service, reason: mask(event.reason), restarts: event.restarts, delay: event.delay })
    } catch (error) {
      const warning = `Warning: monitor.${type} of service "${service}" threw: ${toError(error).message}\n`
      if (!warned.has(type)) process.stderr.write(mask(warning))
      warned.add(type)
    }
  }
}
