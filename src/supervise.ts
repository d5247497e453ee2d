/** `staf/supervise`: starts services and keeps them alive, with or without a test run. */
import path from 'node:path'
import { SecretSet } from './base/values/secrets/secret-set'
import { readStatus, type ServiceStatus, stopPersistent } from './features/services/client/persistent-services'
import { startServices } from './features/services/client/services'
import type { ServiceOptions } from './features/services/options'
import { readLog } from './features/services/service-log'
import type { ServiceRef } from './features/services/state-files'

export type { ServiceStatus } from './features/services/client/persistent-services'
export type { Monitor, Readiness, RestartOptions, ServiceOptions, Strategy } from './features/services/options'

export interface RootOption {
  /** Holds `.staf/`, and is the base of each `cwd`. Default: the working directory. */
  root?: string
}

export interface SuperviseOptions extends RootOption {
  /** Names of environment variables whose values are masked in logs, errors and events. */
  secrets?: readonly string[]
  /** Aborts the start. */
  signal?: AbortSignal
  onDown?(service: string, reason: string, logTail: string): void
  onUp?(service: string): void
  /** The service will not come back. Default: the error is thrown as an uncaught one. */
  onGaveUp?(service: string, error: Error): void
}

export interface Supervision {
  /** Resolves once `onDown` has been called for every exit that has already begun. */
  catchUp(): Promise<void>
  /** Ends the attached services, and leaves the others running. */
  stop(): Promise<void>
}

/** Starts the services in order, and resolves when all are ready. */
export async function supervise(
  services: Record<string, ServiceOptions>,
  options: SuperviseOptions = {},
): Promise<Supervision> {
  const problem = (await import('./features/services/schema')).servicesProblem(services)
  if (problem) throw new TypeError(problem)
  const secrets = new SecretSet(options.secrets, () => process.env)
  const context = { root: options.root ?? '.', secrets, mask: secrets.mask, signal: options.signal }
  return startServices(services, context, {
    down: (...details) => options.onDown?.(...details),
    up: (service) => options.onUp?.(service),
    gaveUp: (service, error) => void (options.onGaveUp ? options.onGaveUp(service, error) : Promise.reject(error)),
  })
}

/** The status of a service. An attached one is known for as long as its run lasts. */
export async function serviceStatus(name: string, options: RootOption = {}): Promise<ServiceStatus> {
  return readStatus(serviceRef(name, options))
}

/** What is kept of a service's log. */
export async function serviceLog(name: string, options: RootOption = {}): Promise<string> {
  return readLog(serviceRef(name, options))
}

/** Ends a detached or daemon service. Resolves to whether it was running. */
export async function stopService(name: string, options: RootOption = {}): Promise<boolean> {
  return stopPersistent(serviceRef(name, options))
}

function serviceRef(name: string, { root = '.' }: RootOption): ServiceRef {
  return { name, root: path.resolve(root) }
}
