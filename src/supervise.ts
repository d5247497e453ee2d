/** `staf/supervise`: starts services and keeps them alive, with or without a test run. */
import path from 'node:path'
import { createMask } from './model/mask'
import { readStatus, type ServiceStatus, stopLasting } from './supervise/lasting'
import type { ServiceOptions } from './supervise/options'
import { readLog } from './supervise/service-log'
import { startServices } from './supervise/services'
import type { Place } from './supervise/state-files'

export type { ServiceStatus } from './supervise/lasting'
export type { Monitor, Readiness, RestartOptions, ServiceOptions, Strategy } from './supervise/options'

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
  /** Resolves once `onDown` has heard of every death that has already begun. */
  catchUp(): Promise<void>
  /** Ends the attached services, and lets go of the others. */
  stop(): Promise<void>
}

/** Starts the services in order, and resolves when all are ready. */
export async function supervise(
  services: Record<string, ServiceOptions>,
  options: SuperviseOptions = {},
): Promise<Supervision> {
  await validate(services)
  const secrets = Object.fromEntries((options.secrets ?? []).map((name) => [name, process.env[name] ?? '']))
  const context = { root: options.root ?? '.', secrets, mask: createMask(secrets), signal: options.signal }
  return startServices(services, context, {
    down: (...details) => options.onDown?.(...details),
    up: (service) => options.onUp?.(service),
    gaveUp(service, error) {
      if (options.onGaveUp) options.onGaveUp(service, error)
      else void Promise.reject(error)
    },
  })
}

/** Where a detached or daemon service stands. */
export async function serviceStatus(name: string, options: RootOption = {}): Promise<ServiceStatus> {
  return readStatus(placeOf(name, options))
}

/** What is kept of a service's log. */
export async function serviceLog(name: string, options: RootOption = {}): Promise<string> {
  return readLog(placeOf(name, options))
}

/** Ends a detached or daemon service. Resolves to whether it was running. */
export async function stopService(name: string, options: RootOption = {}): Promise<boolean> {
  return stopLasting(placeOf(name, options))
}

function placeOf(name: string, { root = '.' }: RootOption): Place {
  return { name, root: path.resolve(root) }
}

async function validate(services: unknown): Promise<void> {
  const { servicesProblem } = await import('../config/services-schema')
  const problem = servicesProblem(services)
  if (problem) throw new TypeError(problem)
}
