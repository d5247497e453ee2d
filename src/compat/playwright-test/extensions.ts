/** Turns what `test.extend`, `test.use` and a config's `use` are given into staf's fixtures. */
import { unknownName } from '../../base/errors/usage-error'
import type { ClassFixtures, FixtureRequest } from '../../base/model/definition'
import { memoize } from '../../base/values/functions'
import { describeType, fieldOf, isPlainObject } from '../../base/values/type-checks'
import {
  type Fixture,
  type FixtureInput,
  type Fixtures,
  type FixtureTraits,
  fixture,
  readFixtures,
  type Scope,
  withTraits,
} from '../../core/attempt/fixtures/fixture'
import { withThirdArgument } from '../../core/attempt/fixtures/use-style'
import { impliedFixtures, settingsOf } from '../../libraries/playwright/fixtures'
import { loadPlaywright } from '../../libraries/playwright/launch'
import { readOptions } from '../../libraries/playwright/options'
import type { Written } from './full-config'
import { OPTIONS, withOptions } from './options'
import { SPEC_FIXTURES } from './spec-attempt'
import { state } from './state'
import { testInfo } from './test-info'

/** The fixtures of one `test`. */
export interface Extension {
  fixtures: ClassFixtures
  /** How each was first declared. A replacement keeps its scope, and `undefined` goes back to an option's default. */
  declared: ReadonlyMap<string, Declared>
  automatic: readonly string[]
  /** Names the last `test.extend` that had a worker fixture. */
  workerKey: string
  /** What each `test.extend` was given, from the first. */
  declarations: readonly unknown[]
}

interface Declared {
  value?: unknown
  scope?: string
  auto?: boolean
  option?: boolean
  timeout?: number
}

type Layer = Record<string, unknown>

/** In an unedited suite, each thread stands for one of Playwright Test's workers. */
export function workerScope(): Scope {
  return state().isAliased ? 'thread' : 'worker'
}

export function requestsOf(names: Iterable<string>): FixtureRequest[] {
  return Array.from(names, (name) => ({ name, optional: false }))
}

/** A fixture for each option, unless the suite has one of that name. */
function withOptionFixtures(declared: Fixtures): Fixtures {
  const readers = [...OPTIONS].map(([name, { isShared, read }]) => {
    const reader = fixture(
      { scope: isShared ? 'worker' : 'test' },
      ({ browserOptions, 'staf:browserOptions': base, vars }) => read(settingsOf(base, browserOptions, vars)),
    )
    return [name, withTraits(reader, { isBuiltIn: true })]
  })
  return new Map([...readFixtures(Object.fromEntries(readers)), ...impliedFixtures(declared)])
}

// It brings the browser fixtures, so that spec files also run with no config.
export const PLAYWRIGHT_FIXTURE = withTraits(
  fixture({ scope: 'worker' }, () => loadPlaywright()),
  { implies: withOptionFixtures },
)

export const BASE_EXTENSION: Extension = {
  fixtures: { classKey: 'test', layers: [{ playwright: PLAYWRIGHT_FIXTURE, ...SPEC_FIXTURES }] },
  declared: new Map<string, Declared>([
    ...['page', 'context', 'request'].map((name) => [name, { scope: 'test' }] as const),
    ...['browser', 'playwright'].map((name) => [name, { scope: 'worker' }] as const),
    ...[...OPTIONS].map(
      ([name, { isShared }]) => [name, { scope: isShared ? 'worker' : 'test', option: true }] as const,
    ),
  ]),
  automatic: [],
  workerKey: '',
  declarations: [],
}

let extensionCount = 0

export function extend(base: Extension, given: unknown): Extension {
  const declared = new Map(base.declared)
  const automatic = new Set(base.automatic)
  const entries = readEntries('test.extend', given)
  for (const [name, own] of entries) {
    // Processes number their extensions apart, so they could not agree on which value is meant.
    if (fieldOf(own.value, 'scope') === 'run' && !isPlainObject(own.value)) {
      throw new TypeError(`test.extend: "${name}" has scope run. Declare it in the config's fixtures.`)
    }
    if (own.option || !declared.has(name)) declared.set(name, { scope: declared.get(name)?.scope ?? 'test', ...own })
    else if (own.scope) declared.set(name, { ...declared.get(name), scope: own.scope })
    if (own.auto) automatic.add(name)
  }
  const fixtures = { classKey: `extend ${++extensionCount}`, layers: [layerOf(entries, declared)], base: base.fixtures }
  const workerKey = setsWorkerFixture(declared, given) ? fixtures.classKey : base.workerKey
  return { fixtures, declared, workerKey, automatic: [...automatic], declarations: [...base.declarations, given] }
}

export function setsWorkerFixture(declared: Extension['declared'], given: unknown): boolean {
  return Object.keys(Object(given)).some((name) => declared.get(name)?.scope === 'worker')
}

/** Spec files that each merge the same tests get one extension, and so share its worker-scoped fixtures. */
const extenderOf = memoize((base: Extension) => memoize((given: unknown) => extend(base, given)), new WeakMap())

/** What both have from a common base is declared once, or it would undo the first one's replacements. */
export function merge(first: Extension, second: Extension): Extension {
  if (first === BASE_EXTENSION) return second
  const added = second.declarations.filter((given) => !first.declarations.includes(given))
  return added.reduce<Extension>((base, given) => extenderOf(base)(given), first)
}

export function fixturesForUse({ declared }: Extension, given: unknown): Layer {
  const entries = readEntries('test.use', given)
  // A misspelled option would leave the tests on the default, and green. Playwright Test takes it as a new fixture.
  for (const [name] of state().isAliased ? [] : entries.filter(([each]) => !declared.has(each))) {
    const problem = unknownName('option', name, [...declared.keys()]).replace(/ Known: .*/, '')
    throw new TypeError(`test.use: ${problem} To replace one of the config's fixtures, call useFixtures of staf/suite.`)
  }
  return layerOf(entries, declared)
}

/** For what a config's `use` has besides the plain values of Playwright's own options. */
export function fixturesForConfig(use: Written): Layer {
  return layerOf(
    Object.entries(use).map(([name, value]) => [name, { value }]),
    BASE_EXTENSION.declared,
  )
}

const PAIR_KEYS = ['scope', 'auto', 'option', 'timeout', 'title', 'box']

/** Each is `[value, { scope }]`, or a value alone. */
function readEntries(label: string, given: unknown): [string, Declared][] {
  if (!isPlainObject(given)) throw new TypeError(`${label} takes an object, but got ${describeType(given)}.`)
  return Object.entries(given).map(([name, written]) => {
    const [value, options] = Array.isArray(written) && written.length === 2 ? written : []
    const isPair = isPlainObject(options) && PAIR_KEYS.some((key) => key in options)
    return [name, isPair ? { ...options, value } : { value: written }]
  })
}

/** Playwright's own options are fixtures like any other, and are also applied to the browser options. */
function layerOf(entries: [string, Declared][], declared: Extension['declared']): Layer {
  const layer: Layer = {}
  const values: Written = {}
  const computed = { 'staf:workerOptions': [] as string[], 'staf:testOptions': [] as string[] }
  for (const [name, own] of entries) {
    const first = declared.get(name)
    const isDefault = own.option === true || (own.value === undefined && first?.option === true)
    const value = isDefault ? first?.value : own.value
    const scope = (own.scope ?? first?.scope ?? 'test') as Scope
    // Testing Library's `screen` is older than Playwright's option of that name.
    const option = name === 'screen' && typeof value === 'function' ? undefined : OPTIONS.get(name)
    layer[name] = toFixture(name, value, scope === 'worker' ? workerScope() : scope, isDefault, own.timeout)
    // Worker-scoped fixtures are built again if `browserOptions` changes, which an option for one test must not cause.
    const isValue = !isDefault && typeof value !== 'function' && (option?.isShared || !state().isAliased)
    if (option && isValue) values[name] = value
    else if (option) computed[option.isShared ? 'staf:workerOptions' : 'staf:testOptions'].push(name)
  }
  if (Object.keys(values).length > 0) {
    readOptions(withOptions({}, {}, values))
    layer.browserOptions = optionsFixture('browserOptions', 'worker', [], values)
  }
  for (const [name, names] of Object.entries(computed)) {
    if (names.length > 0)
      layer[name] = optionsFixture(name, name === 'staf:testOptions' ? 'test' : workerScope(), names)
  }
  return layer
}

/** Replaces the fixture `name` with its own value, to which `values` and those of the fixtures `names` are applied. */
function optionsFixture(name: string, scope: Scope, names: string[], values: Written = {}): Fixture {
  const build = (input: FixtureInput): unknown => {
    const built = Object.fromEntries(names.map((each) => [each, input[each]]))
    return withOptions(input['staf:browserOptions'], input[name], { ...values, ...built }, input.vars)
  }
  const fixtureRequests = requestsOf([name, 'staf:browserOptions', ...names])
  return withTraits(fixture({ scope }, build), { fixtureRequests, isBuiltIn: name !== 'browserOptions' })
}

function toFixture(name: string, value: unknown, scope: Scope, isDefault: boolean, timeout?: number): unknown {
  const traits: FixtureTraits = { isForeign: true, defaultScope: isDefault ? scope : undefined }
  if (typeof value === 'function') {
    const build = withThirdArgument(value as () => unknown, testInfo)
    return withTraits(fixture({ scope }, build), { ...traits, minTimeout: timeout === 0 ? Infinity : timeout })
  }
  const option = isDefault ? OPTIONS.get(name) : undefined
  const configured = ({ 'staf:browserOptions': base, vars }: FixtureInput): unknown =>
    value === undefined || name in testInfo().project.use ? option?.read(readOptions(base, vars)) : value
  if (option && !state().isAliased) traits.defaultScope = undefined
  const isFixture = fieldOf(value, 'scope') !== undefined && !isPlainObject(value)
  const needsTraits = option || ((isDefault || name === 'env') && !isFixture)
  return needsTraits ? withTraits(fixture({ scope: 'worker' }, option ? configured : () => value), traits) : value
}
