/** Validates the `services` key of a config. */
import * as v from 'valibot'
import {
  backoff,
  duration,
  finiteDuration,
  flag,
  isInteger,
  isObject,
  optional,
  record,
  required,
} from '../../../config/checks'

const MONITOR_METHODS = ['check', 'stdout', 'stderr', 'spawn', 'exit', 'respawn']

const isText = (value: unknown): value is string => typeof value === 'string' && value.trim() !== ''
const isCount = (value: unknown): value is number => isInteger(value, 0)
const isStatus = (value: unknown): boolean => isInteger(value, 100) && (value as number) < 600

const isCommand = (value: unknown): boolean =>
  isText(value) || (Array.isArray(value) && isText(value[0]) && value.every((word) => typeof word === 'string'))

function isMonitor(value: unknown): boolean {
  if (!isObject(value)) return false
  const methods = MONITOR_METHODS.map((name) => value[name]).filter((method) => method !== undefined)
  return methods.length > 0 && methods.every((method) => typeof method === 'function')
}

const ready = v.pipe(
  v.strictObject(
    {
      url: optional((url) => isText(url) && /^https?:\/\//i.test(url) && URL.canParse(url), 'an http(s) URL'),
      port: optional((port) => isCount(port) && port >= 1 && port <= 65_535, 'a port from 1 to 65535'),
      output: optional((text) => isText(text) || text instanceof RegExp, 'text or a RegExp'),
      status: optional(
        (list) => Array.isArray(list) && list.every(isStatus),
        'an array of statuses, such as [401, 403]',
      ),
      ignoreCertificateErrors: flag,
      timeout: duration,
    },
    'expected { url }, { port } or { output }, with an optional timeout',
  ),
  v.check(
    ({ url, port, output }) => [url, port, output].filter((check) => check !== undefined).length === 1,
    'expected exactly one of url, port and output',
  ),
  v.check(
    ({ url, status, ignoreCertificateErrors }) => url !== undefined || !(status || ignoreCertificateErrors),
    'status and ignoreCertificateErrors need a url.',
  ),
)

const restartOptions = v.strictObject(
  {
    limit: optional((limit) => isCount(limit) || limit === Infinity, 'a whole number from 0, or Infinity'),
    window: duration,
    delay: finiteDuration,
    backoff,
    maxDelay: duration,
  },
  'expected { limit, window, delay, backoff, maxDelay }',
)
const restartShorthand = required(
  (value) => typeof value === 'boolean' || isCount(value) || value === Infinity,
  'false, a number of restarts, or { limit, window, delay, backoff, maxDelay }',
)

const variable = optional(
  (value) => ['string', 'number', 'boolean'].includes(typeof value),
  'text, a number or a boolean',
)

const serviceKeys = v.strictObject(
  {
    command: required(isCommand, 'a shell command, or an array of a program and its arguments'),
    cwd: optional(isText, 'a path'),
    env: v.optional(record(variable, 'an object of variables')),
    ready: v.optional(ready),
    reuse: flag,
    restart: v.optional(v.lazy((value) => (isObject(value) ? restartOptions : restartShorthand))),
    strategy: v.optional(v.picklist(['attached', 'detached', 'daemon'], "expected 'attached', 'detached' or 'daemon'")),
    monitor: optional(isMonitor, `an object with some of the methods ${MONITOR_METHODS.join(', ')}`),
    stopTimeout: finiteDuration,
  },
  'expected { command, cwd, env, ready, reuse, restart, strategy, monitor, stopTimeout }',
)
const service = v.pipe(
  serviceKeys,
  v.check(
    ({ reuse, ready }) => !reuse || Boolean(ready?.url ?? ready?.port),
    'reuse needs ready.url or ready.port, to find the service that is running.',
  ),
)

export const servicesSchema = record(service, 'an object of services by name')

export const projectServicesSchema = record(
  v.lazy((value) => (value === false ? v.unknown() : service)),
  'an object of services by name',
)

/** The first mistake in `services`, for callers that have no config. */
export function servicesProblem(services: unknown): string | undefined {
  const [issue] = v.safeParse(servicesSchema, services).issues ?? []
  if (!issue) return undefined
  const key = ['services', v.getDotPath(issue)].filter(Boolean).join('.')
  return `${key}: ${issue.expected === 'never' ? 'unknown key; ' : ''}${issue.message.replace(/\.$/, '')}.`
}
