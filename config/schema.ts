/** The shape of a config, and the message for one that is wrong. */
import * as v from 'valibot'
import { COVERAGE_FORMATS, COVERAGE_METRICS } from '../src/model/coverage-options'
import { DURATION_HINT, readDuration } from '../src/model/duration'
import { REPORTER_NAMES } from '../src/model/reporter'
import { didYouMean, unknownName } from '../src/model/suggest'
import { showValue } from '../src/model/to-json'
import { UsageError } from '../src/model/usage-error'
import { kindOf } from '../src/model/values'
import { servicesSchema } from './services-schema'
import type { Settings } from './types'

const isText = (value: unknown): boolean => typeof value === 'string' && value !== ''
const isObject = (value: unknown): value is Record<string, unknown> => kindOf(value) === 'an object'
const isWhole = (value: unknown, least: number): boolean => Number.isInteger(value) && (value as number) >= least

const must = (holds: (value: unknown) => boolean, expected: string): v.GenericSchema =>
  v.custom(holds, `expected ${expected}`)
const may = (holds: (value: unknown) => boolean, expected: string): v.GenericSchema => v.optional(must(holds, expected))

/** The keys of each object, by its path, for suggestions. */
const knownKeys = new Map<string, string[]>()

function object(path: string, entries: v.ObjectEntries): v.GenericSchema {
  knownKeys.set(path, Object.keys(entries))
  return v.pipe(must(isObject, 'an object'), v.strictObject(entries, 'expected a value') as v.GenericSchema)
}

const func = must((value) => typeof value === 'function', 'a function')
const hook = v.optional(func)
const flag = may((value) => typeof value === 'boolean', 'true or false')
const duration = may((value) => readDuration(value) !== undefined, DURATION_HINT)
const positive = must((value) => isWhole(value, 1), 'a whole number, 1 or more')
const texts = (what: string): v.GenericSchema => may((value) => [value].flat().every(isText), what)

const reporterName = v.pipe(
  must(isText, "a reporter's name, [name, { file }], or an object with an onEvent method"),
  v.check(
    (name) => (REPORTER_NAMES as readonly unknown[]).includes(name),
    ({ input }) => unknownName('reporter', String(input), REPORTER_NAMES),
  ),
)
const reporterWithOptions = v.strictTuple(
  [reporterName, v.optional(object('reporters', { file: may(isText, 'a path') }))],
  'expected [name, { file }]',
)
const reporter = v.lazy((value) => {
  if (Array.isArray(value)) return reporterWithOptions
  return isObject(value) && typeof value.onEvent === 'function' ? v.unknown() : reporterName
})

const percent = may((value) => typeof value === 'number' && value >= 0 && value <= 100, 'a percentage from 0 to 100')
const coverageFormat = v.picklist(COVERAGE_FORMATS, `expected one of ${COVERAGE_FORMATS.join(', ')}`)
const coverage = object('coverage', {
  include: texts('a glob, or an array of globs'),
  exclude: texts('a glob, or an array of globs'),
  dir: may(isText, 'a path'),
  formats: v.optional(v.array(coverageFormat, 'expected an array of formats')),
  thresholds: v.optional(
    object('coverage.thresholds', Object.fromEntries(COVERAGE_METRICS.map((metric) => [metric, percent]))),
  ),
})

const settings = object('', {
  testPath: texts('a path, or an array of paths'),
  ignore: may(
    (value) => [value].flat().every((glob) => isText(glob) && !/^!(?!\()/.test(glob as string)),
    'a glob, or an array of globs, with no "!" in front',
  ),
  threadCount: v.optional(positive),
  workers: may((value) => value === 'auto' || isWhole(value, 0), "a whole number, or 'auto'"),
  timeout: duration,
  // The rest of a policy is checked where decorators check theirs.
  retries: may(
    (value) => !isObject(value) || value.budget === undefined || value.budget === Infinity || isWhole(value.budget, 0),
    'budget to be a whole number',
  ),
  maxAttempts: v.optional(positive),
  maxDuration: duration,
  filter: may((value) => typeof value === 'string', "a filter as text, such as 'smoke and not slow'"),
  order: v.optional(
    v.picklist(['declared', 'failed-first', 'slowest-first'], "expected 'declared', 'failed-first' or 'slowest-first'"),
  ),
  vars: may(isObject, 'an object'),
  secrets: may((value) => Array.isArray(value) && value.every(isText), 'an array of names of environment variables'),
  fixtures: may(isObject, 'an object of fixtures by name'),
  reporters: v.optional(v.array(reporter, 'expected an array of reporters')),
  locks: v.optional(
    v.pipe(must(isObject, 'an object of capacities by name'), v.record(v.string(), positive) as v.GenericSchema),
  ),
  serial: flag,
  services: v.optional(servicesSchema),
  health: v.optional(object('health', { check: func, interval: duration, timeout: duration })),
  quarantine: v.optional(
    object('quarantine', {
      flakeRate: must((rate) => typeof rate === 'number' && rate > 0 && rate <= 1, 'a number above 0, up to 1'),
      minRuns: positive,
    }),
  ),
  coverage: v.optional(coverage),
  bail: may((value) => typeof value === 'boolean' || isWhole(value, 0), 'true, false or a number of failures'),
  failOnFlaky: flag,
  forbidOnly: flag,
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
})

/** Keys of other runners, and what staf calls them. */
const OTHER_WORDS: Record<string, string> = { threads: 'threadCount', testDir: 'testPath', retry: 'retries' }

/** `where` starts the message: the file, and the environment if there is one. */
export function checkSettings(given: unknown, where: string): asserts given is Settings {
  const { issues } = v.safeParse(settings, given)
  if (issues) throw new UsageError(issues.map((issue) => `${where}: ${describe(issue)}`).join('\n'))
}

function describe(issue: v.BaseIssue<unknown>): string {
  const keys = (issue.path ?? []).map(({ key }) => String(key))
  const path = keys.join('.').replace(/\.(\d+)(?=\.|$)/g, '[$1]')
  if (issue.expected === 'never' && issue.type === 'strict_object') {
    const [key, parent] = [keys.at(-1) as string, keys.length > 1 ? (keys[0] as string) : '']
    const known = knownKeys.get(keys.slice(0, -1).join('.')) ?? knownKeys.get(parent)
    if (!known) return `unknown key "${path}": ${issue.message}.`
    if (path === 'environments') return 'an environment cannot hold environments of its own.'
    const meant = parent === '' && Object.hasOwn(OTHER_WORDS, key) ? (OTHER_WORDS[key] as string) : key
    const hint = didYouMean(meant, [...known, 'environments'])
    return `unknown key "${path}".${hint || (parent ? ` Known: ${known.join(', ')}.` : ' Put your own values under "vars".')}`
  }
  if (!issue.message.startsWith('expected')) return `${path}: ${issue.message}`
  return `${path}: ${issue.message}, but got ${issue.input === undefined ? 'nothing' : showValue(issue.input, 80)}.`
}
