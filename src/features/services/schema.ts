/** Validates the `services` key of a config. */
import * as v from 'valibot'
import { DURATION_HINT, type Duration, readDuration } from '../../base/values/duration'
import type { Monitor, ServiceOptions } from './options'

const MONITOR_METHODS = ['check', 'stdout', 'stderr', 'spawn', 'exit', 'respawn']

const isText = (value: unknown): value is string => typeof value === 'string' && value.trim() !== ''
const isCount = (value: unknown): value is number => Number.isInteger(value) && (value as number) >= 0
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

function isMonitor(value: unknown): boolean {
  if (!isRecord(value)) return false
  const methods = MONITOR_METHODS.map((name) => value[name]).filter((method) => method !== undefined)
  return methods.length > 0 && methods.every((method) => typeof method === 'function')
}

function optional<T>(isValid: (value: unknown) => boolean, expected: string) {
  return v.optional(v.custom<T>(isValid, `expected ${expected}`))
}

const duration = optional<Duration>((value) => readDuration(value) !== undefined, DURATION_HINT)
const finiteDuration = optional<Duration>(
  (value) => Number.isFinite(readDuration(value)),
  "milliseconds, or text such as '250ms', '30s' or '2m'",
)

const ready = v.pipe(
  v.strictObject(
    {
      url: optional<string>((url) => isText(url) && /^https?:\/\//i.test(url) && URL.canParse(url), 'an http(s) URL'),
      port: optional<number>((port) => isCount(port) && port >= 1 && port <= 65_535, 'a port from 1 to 65535'),
      output: optional<string | RegExp>((text) => isText(text) || text instanceof RegExp, 'text or a RegExp'),
      timeout: duration,
    },
    'expected { url }, { port } or { output }, with an optional timeout',
  ),
  v.check(
    ({ url, port, output }) => [url, port, output].filter((check) => check !== undefined).length === 1,
    'expected exactly one of url, port and output',
  ),
)

const restartOptions = v.strictObject(
  {
    limit: optional<number>((limit) => isCount(limit) || limit === Infinity, 'a whole number from 0, or Infinity'),
    window: duration,
    delay: finiteDuration,
    backoff: optional<number>((factor) => Number.isFinite(factor) && (factor as number) >= 1, 'a number from 1'),
    maxDelay: duration,
  },
  'expected { limit, window, delay, backoff, maxDelay }',
)
const restartShorthand = v.custom<boolean | number>(
  (value) => typeof value === 'boolean' || isCount(value) || value === Infinity,
  'expected false, a number of restarts, or { limit, window, delay, backoff, maxDelay }',
)

const variable = optional<string | number | boolean>(
  (value) => ['string', 'number', 'boolean'].includes(typeof value),
  'text, a number or a boolean',
)

const service = v.strictObject(
  {
    command: v.custom<ServiceOptions['command']>(
      (command) =>
        isText(command) ||
        (Array.isArray(command) && isText(command[0]) && command.every((word) => typeof word === 'string')),
      'expected a shell command, or an array of a program and its arguments',
    ),
    cwd: optional<string>(isText, 'a path'),
    env: v.optional(recordOf(variable, 'expected an object of variables')),
    ready: v.optional(ready),
    restart: v.optional(v.lazy((value) => (isRecord(value) ? restartOptions : restartShorthand))),
    strategy: v.optional(v.picklist(['attached', 'detached', 'daemon'], "expected 'attached', 'detached' or 'daemon'")),
    monitor: optional<Monitor>(isMonitor, `an object with some of the methods ${MONITOR_METHODS.join(', ')}`),
    stopTimeout: finiteDuration,
  },
  'expected { command, cwd, env, ready, restart, strategy, monitor, stopTimeout }',
)

/** `v.record` alone would take an array. */
function recordOf<T extends v.GenericSchema>(value: T, message: string) {
  return v.pipe(v.custom<Record<string, v.InferInput<T>>>(isRecord, message), v.record(v.string(), value, message))
}

export const servicesSchema = recordOf(service, 'expected an object of services by name')

/** The first mistake in `services`, for callers that have no config. */
export function servicesProblem(services: unknown): string | undefined {
  const [issue] = v.safeParse(servicesSchema, services).issues ?? []
  if (!issue) return undefined
  const key = ['services', v.getDotPath(issue)].filter(Boolean).join('.')
  return `${key}: ${issue.expected === 'never' ? 'unknown key; ' : ''}${issue.message}.`
}
