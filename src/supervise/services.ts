/** Starts the services of a run in order, reports when they go down and come back, and stops them. */
import { Connection } from './connection'
import type { ServiceEvent } from './link'
import { checkService, monitorFeed } from './monitor'
import type { ServiceOptions } from './options'
import { planService } from './plan'

interface ServicesContext {
  root: string
  env?: string
  mask(text: string): string
  /** By name. Supervisors mask these in the logs that they write. */
  secrets?: Record<string, string>
  /** Aborts the start. */
  signal?: AbortSignal
}

/** Hears nothing before all are ready, or after `stop`. For each service `down` comes first, then `up` or `gaveUp`. */
interface ServicesListener {
  down(service: string, reason: string, logTail: string): void
  up(service: string): void
  gaveUp(service: string, error: Error): void
}

export interface RunningServices {
  /**
   * A test sees its request fail before anyone sees the service exit. This resolves once the listener has heard of
   * every death that has already begun, so await it after a failed attempt.
   */
  catchUp(): Promise<void>
  /** Ends the attached services, and lets go of the others. */
  stop(): Promise<void>
}

export async function startServices(
  services: Record<string, ServiceOptions>,
  context: ServicesContext,
  listener: ServicesListener,
): Promise<RunningServices> {
  const { signal } = context
  const mask = (text: string): string => context.mask(text)
  const connections: Connection[] = []
  const up = new Set<string>()
  let listening = false
  let failure: Error | undefined
  let onChange = (): void => {}

  function observe(name: string, event: ServiceEvent): void {
    if (event.type === 'up' && !up.has(name)) {
      up.add(name)
      if (listening) listener.up(name)
    } else if (event.type === 'down' && up.delete(name)) {
      if (listening) listener.down(name, mask(event.reason), mask(event.logTail))
    } else if (event.type === 'gaveUp') {
      const error = new Error(mask(event.message))
      failure ??= error
      if (listening) listener.gaveUp(name, error)
    }
    onChange()
  }

  async function until(holds: () => boolean): Promise<void> {
    for (;;) {
      signal?.throwIfAborted()
      if (failure) throw failure
      if (holds()) return
      await new Promise<void>((resolve) => {
        onChange = resolve
      })
    }
  }

  async function close(undo: boolean): Promise<void> {
    listening = false
    for (const connection of connections.toReversed()) await connection.close(undo)
  }

  async function checkAll(): Promise<void> {
    for (const [name, options] of Object.entries(services)) await checkService(name, options, mask)
  }

  const onAbort = (): void => onChange()
  signal?.addEventListener('abort', onAbort)
  try {
    await Promise.race([checkAll(), until(() => false)])
    for (const [name, options] of Object.entries(services)) {
      signal?.throwIfAborted()
      const feed = monitorFeed(name, options, mask)
      const wantsOutput = Boolean(options.monitor?.stdout || options.monitor?.stderr)
      const connection = new Connection(planService(name, options, context), wantsOutput, (event) => {
        feed(event)
        observe(name, event)
      })
      connections.push(connection)
      await until(() => up.size === connections.length)
    }
  } catch (error) {
    await close(true)
    throw error
  } finally {
    signal?.removeEventListener('abort', onAbort)
  }
  listening = true
  let stopped: Promise<void> | undefined
  return {
    catchUp: async () => void (await Promise.all(connections.map((connection) => connection.catchUp()))),
    stop: () => (stopped ??= close(false)),
  }
}
