/** `staf services start|status|logs|stop`: manages the services that outlive a run. */
import { UsageError, unknownName } from '../../../base/errors/usage-error'
import { plural } from '../../../base/values/plain-text'
import { readStatus, type ServiceStatus, stopPersistent } from '../../../features/services/client/persistent-services'
import { type ServicesContext, startServices } from '../../../features/services/client/services'
import type { ServiceOptions } from '../../../features/services/options'
import { readLog } from '../../../features/services/service-log'
import { recordedNames } from '../../../features/services/state-files'

interface ServicesCommandContext extends ServicesContext {
  services: Record<string, ServiceOptions>
}

type Action = (names: string[], context: ServicesCommandContext, named: boolean) => Promise<number>

const ACTIONS: Record<string, Action> = { start, status, logs, stop }

export async function servicesCommand(args: string[], context: ServicesCommandContext): Promise<number> {
  const [verb, ...names] = args
  const verbs = Object.keys(ACTIONS)
  if (verb === undefined) throw new UsageError(`staf services needs an action: ${verbs.join(', ')}.`)
  if (!verbs.includes(verb)) throw new UsageError(`staf services: ${unknownName('action', verb, verbs)}`)
  // A service may still run after it has left the config.
  const known = [
    ...new Set([...Object.keys(context.services), ...(verb === 'start' ? [] : recordedNames(context.root))]),
  ]
  const unknown = names.find((name) => !known.includes(name))
  if (unknown !== undefined) throw new UsageError(`staf services: ${unknownName('service', unknown, known)}`)
  if (known.length === 0) throw new UsageError('staf services: the config has no services.')
  const chosen = known.filter((name) => names.length === 0 || names.includes(name))
  try {
    return await (ACTIONS[verb] as Action)(chosen, context, names.length > 0)
  } catch (error) {
    if (error instanceof UsageError) throw error
    process.stderr.write(`${context.mask((error as Error).message)}\n`)
    return 1
  }
}

async function start(names: string[], context: ServicesCommandContext, named: boolean): Promise<number> {
  const attached = names.filter((name) => isAttached(context.services[name]))
  if (attached.length === names.length || (named && attached.length > 0)) {
    throw new UsageError(
      `staf services: "${attached[0]}" is attached, so it lives only as long as a run. Give it strategy: 'detached' or 'daemon'.`,
    )
  }
  const persistent = Object.entries(context.services).filter(
    ([name]) => names.includes(name) && !attached.includes(name),
  )
  const interruption = new AbortController()
  const interrupt = (signal: NodeJS.Signals): void => interruption.abort(signal)
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt)
  try {
    const started = await startServices(Object.fromEntries(persistent), { ...context, signal: interruption.signal })
    await started.stop()
  } catch (error) {
    if (!interruption.signal.aborted) throw error
    return interruption.signal.reason === 'SIGINT' ? 130 : 143
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt)
  }
  return status(names, context)
}

async function status(names: string[], { root, services, mask }: ServicesCommandContext): Promise<number> {
  const width = Math.max(...names.map((name) => name.length))
  for (const name of names) {
    const found = readStatus({ root, name })
    const isIdle = found.state === 'stopped' && isAttached(services[name])
    await print(mask(`${name.padEnd(width)}  ${isIdle ? 'attached: each run starts its own' : describe(found)}\n`))
  }
  return 0
}

async function logs(names: string[], { root, mask }: ServicesCommandContext): Promise<number> {
  for (const name of names) {
    const log = mask(readLog({ root, name })) || `${name} has no log yet.`
    await print(`${names.length > 1 ? `==> ${name} <==\n` : ''}${log}${log.endsWith('\n') ? '' : '\n'}`)
  }
  return 0
}

async function stop(names: string[], { root }: ServicesCommandContext): Promise<number> {
  for (const name of names.toReversed()) {
    await print(`${name} ${(await stopPersistent({ root, name })) ? 'stopped' : 'was already stopped'}\n`)
  }
  return 0
}

function isAttached(options: ServiceOptions | undefined): boolean {
  return options !== undefined && (options.strategy ?? 'attached') === 'attached'
}

function describe({ state, strategy, pid, supervisorPid, guardianPid, restarts, reason }: ServiceStatus): string {
  if (state === 'stopped') return state
  if (state === 'failed') return `failed: ${reason}`
  const facts = [
    strategy,
    pid && `pid ${pid}`,
    supervisorPid && `supervisor ${supervisorPid}`,
    guardianPid && `guardian ${guardianPid}`,
    restarts > 0 && `${plural(restarts, 'restart')} (last: ${reason})`,
  ]
  return `${state}  ${facts.filter(Boolean).join(', ')}`
}

/** Waits for the write, so that an exit right afterwards does not cut a long log short. */
function print(text: string): Promise<void> {
  return new Promise((resolve) => process.stdout.write(text, () => resolve()))
}
