/** Turns a user's options into the plain JSON that a supervisor works from. */
import { createHash } from 'node:crypto'
import path from 'node:path'
import { mergeVariables } from '../../base/os/environment'
import { toMilliseconds } from '../../base/values/duration'
import type { SecretSet } from '../../base/values/secrets/secret-set'
import type { RestartOptions, ServiceOptions, Strategy } from './options'
import { type ReadinessCheck, readinessCheck } from './readiness'

export type RestartPolicy = Record<keyof RestartOptions, number>

/** Holds secrets, so it travels through pipes and is never stored. */
export interface ServiceSpec {
  name: string
  root: string
  command: string | readonly string[]
  cwd: string
  variables: Record<string, string>
  /** Its name is part of the fingerprint that a running daemon compares. */
  sign?: ReadinessCheck
  readyTimeout: number
  restart: RestartPolicy
  stopTimeout: number
  strategy: Strategy
  secrets: Record<string, string>
  /** Equal for equal options, whatever was inherited. */
  fingerprint: string
}

/** JSON has no Infinity. */
const finite = (value: number): number => Math.min(value, Number.MAX_SAFE_INTEGER)

export function toServiceSpec(
  name: string,
  options: ServiceOptions,
  context: { root: string; secrets?: SecretSet | undefined },
): ServiceSpec {
  const root = path.resolve(context.root)
  const settings = {
    command: options.command,
    cwd: path.resolve(root, options.cwd ?? '.'),
    sign: readinessCheck(options),
    readyTimeout: finite(toMilliseconds(options.ready?.timeout ?? '60s', 'ready.timeout')),
    restart: restartPolicy(options.restart),
    stopTimeout: toMilliseconds(options.stopTimeout ?? '5s', 'stopTimeout'),
    strategy: options.strategy ?? 'attached',
  }
  const own = Object.entries(options.env ?? {}).sort(([a], [b]) => (a < b ? -1 : 1))
  const identity = JSON.stringify([settings, own])
  const fingerprint = createHash('sha256').update(identity).digest('hex')
  const secrets = Object.fromEntries(context.secrets?.all ?? [])
  return { ...settings, name, root, variables: variablesOf(options, root), secrets, fingerprint }
}

function restartPolicy(restart: ServiceOptions['restart'] = true): RestartPolicy {
  const given: RestartOptions =
    typeof restart === 'object' ? restart : { limit: restart === true ? undefined : Number(restart) }
  return {
    limit: finite(given.limit ?? 5),
    window: finite(toMilliseconds(given.window ?? '1m', 'restart.window')),
    delay: toMilliseconds(given.delay ?? 100, 'restart.delay'),
    backoff: given.backoff ?? 2,
    maxDelay: finite(toMilliseconds(given.maxDelay ?? '10s', 'restart.maxDelay')),
  }
}

function variablesOf(options: ServiceOptions, root: string): Record<string, string> {
  const searchPath = [path.join(root, 'node_modules', '.bin'), process.env.PATH].filter(Boolean)
  const merged = mergeVariables<unknown>(process.env, { PATH: searchPath.join(path.delimiter) }, options.env)
  return Object.fromEntries(
    Object.entries(merged).flatMap(([key, value]) => (value === undefined ? [] : [[key, String(value)]])),
  )
}
