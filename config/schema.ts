/** The shape of a config, and the message for one that is wrong. */

import * as v from 'valibot'
import { didYouMean, UsageError, unknownName } from '../src/base/errors/usage-error'
import { REPORTER_NAMES } from '../src/base/model/reporter'
import { showValue } from '../src/base/values/to-json'
import {
  duration,
  flag,
  func,
  hook,
  isInteger,
  isObject,
  isText,
  knownKeys,
  object,
  optional,
  positiveInteger,
  record,
  required,
  stringOrStrings,
} from './checks'
import type { ConfigFeature } from './feature'
import type { Settings } from './types'

const reporterName = v.pipe(
  required(isText, "a reporter's name, [name, { file }], or an object with an onEvent method"),
  v.check(
    (name) => (REPORTER_NAMES as readonly unknown[]).includes(name),
    ({ input }) => unknownName('reporter', String(input), REPORTER_NAMES),
  ),
)
const reporterWithOptions = v.pipe(
  v.strictTuple(
    [reporterName, v.optional(object('reporters', { file: optional(isText, 'a path'), strict: flag }))],
    'expected [name, { file }]',
  ),
  v.check(
    ([name, options]) => name === 'junit' || Object(options).strict === undefined,
    'only the junit reporter has the option "strict".',
  ),
)
const linkTemplate = required(
  (value) => typeof value === 'string' && /^https?:\/\/\S+$/i.test(value) && value.includes('{}'),
  "an http(s) address with {} for the value, such as 'https://tracker.example/browse/{}'",
)
const reporter = v.lazy((value) => {
  if (Array.isArray(value)) return reporterWithOptions
  return isObject(value) && typeof value.onEvent === 'function' ? v.unknown() : reporterName
})

const variableNames = optional(
  (value) => Array.isArray(value) && value.every(isText),
  'an array of names of environment variables',
)

const CORE_KEYS = {
  testPath: optional(
    (value) => [value].flat().every((path) => isText(path) && !/^!(?!\(|$)[^/]*[*/]/.test(path as string)),
    'a path or a glob, or an array of them. To leave files out, use "ignore" and no "!"',
  ),
  isolate: optional(
    (value) => typeof value === 'boolean' || (Array.isArray(value) && value.every(isText)),
    "true, false, or an array of packages' names",
  ),
  setupFiles: stringOrStrings('a path, or an array of paths'),
  ignore: optional(
    (value) => [value].flat().every((glob) => isText(glob) && !/^!(?!\()/.test(glob as string)),
    'a glob, or an array of globs, with no "!" in front',
  ),
  threadCount: v.optional(positiveInteger),
  workers: optional((value) => value === 'auto' || isInteger(value, 0), "a whole number, or 'auto'"),
  timeout: duration,
  // The rest of a policy is checked where decorators check theirs.
  retries: optional(
    (value) =>
      !isObject(value) || value.budget === undefined || value.budget === Infinity || isInteger(value.budget, 0),
    'budget to be a whole number',
  ),
  maxAttempts: v.optional(positiveInteger),
  maxDuration: duration,
  filter: optional((value) => typeof value === 'string', "a filter as text, such as 'smoke and not slow'"),
  forbid: optional((value) => typeof value === 'string', "a filter as text, such as 'destructive or payments'"),
  requires: variableNames,
  order: v.optional(
    v.picklist(
      ['declared', 'failed-first', 'slowest-first', 'mocha'],
      "expected 'declared', 'failed-first', 'slowest-first' or 'mocha'",
    ),
  ),
  vars: optional(isObject, 'an object'),
  secrets: variableNames,
  fixtures: optional(isObject, 'an object of fixtures by name'),
  // Each project is checked when it is merged into the environment.
  projects: optional(isObject, 'an object of projects by name, such as { chrome: {}, phone: {} }'),
  plugins: optional(Array.isArray, 'an array of plugins'),
  reporters: v.optional(v.array(reporter, 'expected an array of reporters')),
  links: v.optional(record(v.optional(linkTemplate), 'an object of addresses by property')),
  locks: v.optional(record(positiveInteger, 'an object of capacities by name')),
  serial: flag,
  health: v.optional(object('health', { check: func, interval: duration, timeout: duration })),
  bail: optional((value) => typeof value === 'boolean' || isInteger(value, 0), 'true, false or a number of failures'),
  failOnFlaky: flag,
  forbidOnly: flag,
  strict: flag,
  passWithNoTests: flag,
  schedule: hook,
  analyze: hook,
  stop: hook,
  provide: hook,
  report: hook,
  exit: hook,
  setup: hook,
  teardown: hook,
  beforeEach: hook,
  afterEach: hook,
}

/** Keys of other runners, and what staf calls them. */
const KEY_ALIASES: Record<string, string> = {
  threads: 'threadCount',
  testDir: 'testPath',
  retry: 'retries',
  testMatch: 'testPath',
  spec: 'testPath',
  setupFilesAfterEnv: 'setupFiles',
  testTimeout: 'timeout',
}

export function configKeys(features: readonly ConfigFeature[]): string[] {
  return [CORE_KEYS, ...features.map(({ keys = {} }) => keys)].flatMap(Object.keys)
}

/** `where` starts the message: the file, and the environment if there is one. */
export function checkSettings(
  given: unknown,
  where: string,
  features: readonly ConfigFeature[],
): asserts given is Settings {
  const schema = object('', Object.assign({}, CORE_KEYS, ...features.map(({ keys }) => keys)))
  const { issues } = v.safeParse(schema, given)
  if (issues) throw new UsageError(issues.map((issue) => `${where}: ${describeIssue(issue)}`).join('\n'))
}

function describeIssue(issue: v.BaseIssue<unknown>): string {
  const keys = (issue.path ?? []).map(({ key }) => String(key))
  const path = keys.join('.').replace(/\.(\d+)(?=\.|$)/g, '[$1]')
  if (issue.expected === 'never' && issue.type === 'strict_object') {
    const [key, parent] = [keys.at(-1) as string, keys.length > 1 ? (keys[0] as string) : '']
    const known = knownKeys.get(keys.slice(0, -1).join('.')) ?? knownKeys.get(parent)
    if (!known) return `unknown key "${path}": ${issue.message}.`
    if (path === 'environments') return 'an environment cannot hold environments of its own.'
    if (path === 'extends') return 'only an environment can have "extends". To build on another config, spread it.'
    const meant = parent === '' && Object.hasOwn(KEY_ALIASES, key) ? (KEY_ALIASES[key] as string) : key
    const hint = didYouMean(meant, [...known, 'environments', 'extends'])
    return `unknown key "${path}".${hint || (parent ? ` Known: ${known.join(', ')}.` : ' Put your own values under "vars".')}`
  }
  if (!issue.message.startsWith('expected')) return `${path}: ${issue.message}`
  return `${path}: ${issue.message}, but got ${issue.input === undefined ? 'nothing' : showValue(issue.input, 80)}.`
}
