/** Sorts and groups the tests that the page lists. */
import type { Json } from '../../../../base/model/events'
import { isNewFailure } from '../../../../base/model/run-record'
import { addTo } from '../../../../base/values/collections'
import { plainTag, valuesOf } from '../../../../core/plan/filter/values'
import { testDuration } from '../../../text/summary'
import type { PageTest } from '../page-data'
import type { Child } from './dom'
import { OUTCOMES, outcomeName } from './marks'

export interface Group {
  key: string
  title: string
  /** A second line of the heading. */
  about?: Child[]
  /** Each test's file is in the heading. */
  isFile?: true
  tests: PageTest[]
}

export const SORTS: [string, string][] = [
  ['outcome', 'Worst first'],
  ['duration', 'Slowest first'],
  ['plan', 'As planned'],
]

export const CHANGES = {
  new: 'New failures',
  different: 'Failing with a different error',
  same: 'Failing as before',
  fixed: 'Fixed',
}

const PROPERTY = 'property:'

/** In the order of the plan. */
export function projectsOf(tests: PageTest[]): string[] {
  return [...new Set(tests.map(({ project }) => project))].filter((project) => project !== undefined)
}

export function sortTests(tests: PageTest[], sort: string): PageTest[] {
  if (sort === 'plan') return tests
  const rank = sort === 'duration' ? (test: PageTest) => -testDuration(test) : severity
  return [...tests].sort((a, b) => rank(a) - rank(b))
}

export function groupings(tests: PageTest[]): [string, string][] {
  const keys = new Set<string>()
  for (const { properties } of tests) for (const key in properties) keys.add(key)
  const hasProjects = tests.some(({ project }) => project !== undefined)
  const builtIn = ['testName', 'testClassName', 'tags', ...(hasProjects ? ['project'] : [])]
  const own = [...keys].filter((key) => !builtIn.includes(key)).sort()
  const hasChanges = tests.some(({ change }) => change)
  const names = [
    'Cause',
    hasChanges && 'Change',
    'Outcome',
    'File',
    'Class',
    hasProjects && 'Project',
    'Tag',
    'Nothing',
  ]
  return [
    ...names.filter((name) => name !== false).map((name): [string, string] => [name.toLowerCase(), name]),
    ...own.map((key): [string, string] => [PROPERTY + key, `Property: ${key}`]),
  ]
}

/** Groups follow the order of their first tests, and causes their size. Tests that fit no group come last. */
export function groupTests(tests: PageTest[], grouping: string): Group[] {
  const [keysOf, restTitle] = keyReader(grouping)
  const byKey = new Map<string, PageTest[]>()
  const rest: PageTest[] = []
  for (const test of tests) {
    const keys = new Set(keysOf(test))
    if (keys.size === 0) rest.push(test)
    for (const key of keys) addTo(byKey, key, test)
  }
  const groups = [...byKey].map(([key, members]): Group => {
    const group = { key: `${grouping}:${key}`, title: key, tests: members }
    if (grouping === 'cause') return causeGroup(group.key, members)
    return grouping === 'file' ? { ...group, isFile: true } : group
  })
  if (grouping === 'cause') {
    const isRed = (group: Group): number => Number(group.tests.some(({ failsRun }) => failsRun))
    groups.sort((a, b) => isRed(b) - isRed(a) || b.tests.length - a.tests.length)
  }
  const changes = Object.values(CHANGES)
  if (grouping === 'change') groups.sort((a, b) => changes.indexOf(a.title) - changes.indexOf(b.title))
  return rest.length > 0 ? [...groups, { key: grouping, title: restTitle, tests: rest }] : groups
}

export function causeGroup(key: string, tests: PageTest[]): Group {
  return { key, tests, title: commonText(tests.map(({ note = '' }) => note)), about: [tests[0]?.cause?.place] }
}

/** The words that all the texts have at one position, counted from either end. An ellipsis stands for the others. */
function commonText(texts: string[]): string {
  const [first = [], ...others] = [...new Set(texts)].map((text) => text.split(' '))
  const isCommon = (word: string, at: number): boolean =>
    others.every((words) => words[at] === word) || others.every((words) => words.at(at - first.length) === word)
  const words = first.map((word, at) => (isCommon(word, at) ? word : '…'))
  return words.filter((word, at) => word !== '…' || words[at - 1] !== '…').join(' ')
}

export function tagsOf({ properties }: PageTest): string[] {
  return valuesOf(properties, 'tags').map(plainTag)
}

export function valueText(value: Json): string {
  return typeof value === 'string' ? value : JSON.stringify(value)
}

function keyReader(grouping: string): [keysOf: (test: PageTest) => string[], restTitle: string] {
  if (grouping === 'cause') return [({ cause }) => (cause ? [cause.key] : []), 'No failure']
  if (grouping === 'change') return [({ change }) => (change ? [CHANGES[change]] : []), 'No change']
  if (grouping === 'outcome') return [({ outcome }) => [outcomeName(outcome)], '']
  if (grouping === 'file') return [({ file }) => (file ? [file] : []), 'No file']
  if (grouping === 'class') return [({ className }) => (className ? [className] : []), 'No class']
  if (grouping === 'project') return [({ project }) => (project === undefined ? [] : [project]), 'No project']
  if (grouping === 'tag') return [tagsOf, 'No tag']
  if (!grouping.startsWith(PROPERTY)) return [() => [], 'All tests']
  const key = grouping.slice(PROPERTY.length)
  const keysOf = ({ properties }: PageTest): string[] => {
    const value = Object.hasOwn(properties, key) ? (properties[key] as Json) : []
    return (Array.isArray(value) ? value : [value]).map((each) => `${key} = ${valueText(each)}`)
  }
  return [keysOf, `No ${key}`]
}

function severity(test: PageTest): number {
  return OUTCOMES.indexOf(test.outcome) + OUTCOMES.length * (test.failsRun ? Number(!isNewFailure(test)) : 2)
}
