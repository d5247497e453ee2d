/** Calls a user's monitor, and turns what its listeners throw into warnings. */
import type { ServiceEvent } from '../ipc-channel'
import type { ServiceOptions } from '../options'

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error))

export async function checkService(
  name: string,
  options: ServiceOptions,
  mask: (text: string) => string,
): Promise<void> {
  const refusal = `The monitor of service "${name}" refused to start it`
  let result: unknown
  try {
    result = await options.monitor?.check?.({ ...options, name })
  } catch (error) {
    throw new Error(mask(`${refusal}: ${messageOf(error)}`), { cause: error })
  }
  if (result === false) throw new Error(`${refusal}: its check returned false.`)
}

export function monitorListener(
  service: string,
  { monitor }: ServiceOptions,
  mask: (text: string) => string,
): (event: ServiceEvent) => void {
  const warned = new Set<string>()
  async function deliver(event: ServiceEvent): Promise<unknown> {
    switch (event.type) {
      case 'stdout':
      case 'stderr':
        return monitor?.[event.type]?.(mask(event.text))
      case 'spawn':
        return monitor?.spawn?.({ service, pid: event.pid })
      case 'exit':
        return monitor?.exit?.({ service, pid: event.pid, code: event.code, signal: event.signal })
      case 'respawn':
        return monitor?.respawn?.({ service, reason: mask(event.reason), restarts: event.restarts, delay: event.delay })
    }
  }
  return (event) =>
    void deliver(event).catch((error) => {
      if (warned.has(event.type)) return
      warned.add(event.type)
      process.stderr.write(mask(`Warning: monitor.${event.type} of service "${service}" threw: ${messageOf(error)}\n`))
    })
}
