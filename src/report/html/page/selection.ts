/** Chooses, sorts and groups the tests that the page lists. */
import type { Json } from '../../../model/events'
import { parseFilter } from '../../../plan/filter'
import { plainTag, valuesOf } from '../../../plan/filter-values'
import { testDuration } from '../../verdict'
import type { PageData, PageTest } from '../page-data'
import { OUTCOMES, outcomeName } from './marks'

export interface Group {
  title: string
  detail?: string
  tests: PageTest[]
}

export const SORTS: [string, string][] = [
  ['outcome', 'Worst first'],
  ['duration', 'Slowest first'],
  ['plan', 'As planned'],
]

const PROPERTY = 'property:'

/** Returns a search that throws the parser's error. A test's own property beats a fact of the same name. */
export function createSearch(tests: PageTest[]): (text: string) => { found: PageTest[]; warnings: string[] } {
  const facts = tests.map((test) => ({
    testName: test.name,
    testClassName: test.className,
    file: test.file,
    outcome: test.outcome,
    duration: testDuration(test),
    attempts: test.attempts.filter(({ excused }) => !excused).length,
    error: test.cause === undefined ? undefined : test.note,
    quarantined: test.quarantine !== undefined,
    ...test.properties,
  }))
  return (text) => {
    if (text.trim() === '') return { found: tests, warnings: [] }
    const filter = parseFilter(text)
    return { found: tests.filter((_, index) => filter.matches(facts[index] ?? {})), warnings: filter.warnings(facts) }
  }
}

export function sortTests(tests: PageTest[], sort: string): PageTest[] {
  if (sort === 'plan') return tests
  const rank = sort === 'duration' ? (test: PageTest) => -testDuration(test) : severity
  return [...tests].sort((a, b) => rank(a) - rank(b))
}

export function groupings(tests: PageTest[]): [string, string][] {
  const keys = new Set(tests.flatMap(({ properties }) => Object.keys(properties)))
  const own = [...keys].filter((key) => !['testName', 'testClassName', 'tags'].includes(key)).sort()
  return [
    ...['Cause', 'Outcome', 'File', 'Class', 'Tag', 'Nothing'].map((name): [string, string] => [
      name.toLowerCase(),
      name,
    ]),
    ...own.map((key): [string, string] => [PROPERTY + key, `Property: ${key}`]),
  ]
}

/** Groups follow the order of their first tests, and causes their size. Tests that fit no group come last. */
export function groupTests(tests: PageTest[], grouping: string, { causes }: PageData): Group[] {
  const [keysOf, restTitle] = keyReader(grouping)
  const byKey = new Map<string, PageTest[]>()
  const rest: PageTest[] = []
  for (const test of tests) {
    const keys = new Set(keysOf(test))
    if (keys.size === 0) rest.push(test)
    for (const key of keys) byKey.get(key)?.push(test) ?? byKey.set(key, [test])
  }
  const groups = [...byKey].map(([key, members]): Group => {
    const cause = grouping === 'cause' ? causes[Number(key)] : undefined
    return { title: cause?.headline ?? key, detail: cause?.place, tests: members }
  })
  if (grouping === 'cause') {
    const isRed = (group: Group): number => Number(group.tests.some(({ failsRun }) => failsRun))
    groups.sort((a, b) => isRed(b) - isRed(a) || b.tests.length - a.tests.length)
  }
  return rest.length > 0 ? [...groups, { title: restTitle, tests: rest }] : groups
}

export function tagsOf({ properties }: PageTest): string[] {
  return valuesOf(properties, 'tags').map(plainTag)
}

export function valueText(value: Json): string {
  return typeof value === 'string' ? value : JSON.stringify(value)
}

function keyReader(grouping: string): [keysOf: (test: PageTest) => string[], restTitle: string] {
  if (grouping === 'cause') return [({ cause }) => (cause === undefined ? [] : [`${cause}`]), 'No failure']
  if (grouping === 'outcome') return [({ outcome }) => [outcomeName(outcome)], '']
  if (grouping === 'file') return [({ file }) => (file ? [file] : []), 'No file']
  if (grouping === 'class') return [({ className }) => (className ? [className] : []), 'No class']
  if (grouping === 'tag') return [tagsOf, 'No tag']
  if (!grouping.startsWith(PROPERTY)) return [() => [], 'All tests']
  const key = grouping.slice(PROPERTY.length)
  const keysOf = ({ properties }: PageTest): string[] => {
    const value = Object.hasOwn(properties, key) ? (properties[key] as Json) : []
    return (Array.isArray(value) ? value : [value]).map((each) => `${key} = ${valueText(each)}`)
  }
  return [keysOf, `No ${key}`]
}

function severity({ outcome, failsRun }: PageTest): number {
  return OUTCOMES.indexOf(outcome) + (failsRun ? 0 : OUTCOMES.length)
}
