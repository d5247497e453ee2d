/** Lists groups of tests, each test as a row that opens. */
import { formatDuration } from '../../../../base/values/duration'
import { testDuration } from '../../../text/summary'
import type { PageTest } from '../page-data'
import { type Child, foldable, h, setChildren } from './dom'
import type { PageHost } from './host'
import { keyedList, type View } from './keyed-list'
import { historyStrip, outcomeMark, outcomeName, tally, testTitle } from './marks'
import { type Group, tagsOf } from './selection'
import { testDetail } from './test-detail'

const PAGE_SIZE = 100
const MAX_TAGS = 4
/** Groups start open until they hold this many rows between them. */
const MAX_OPEN_ROWS = 2 * PAGE_SIZE

export function createTestList(host: PageHost): View<Group[]> {
  let startOpen = new Set<Group>()
  const list = keyedList<Group>({
    pageSize: PAGE_SIZE,
    keyOf: ({ key }) => key,
    create: (group) => createGroup(group, host, startOpen.has(group)),
  })
  return {
    element: list.element,
    update(groups) {
      startOpen = new Set()
      let rows = 0
      for (const group of groups) {
        if (rows >= MAX_OPEN_ROWS) break
        startOpen.add(group)
        rows += Math.min(group.tests.length, PAGE_SIZE)
      }
      list.update(groups)
    },
  }
}

function createGroup(first: Group, host: PageHost, isOpen: boolean): View<Group> {
  const { title, place } = first
  let { tests } = first
  let rows: View<PageTest[]> | undefined
  const counts = h('span', { class: 'counts' })
  const summary = [
    h('span', { class: 'title', title }, title),
    !!place && h('code', {}, place),
    counts,
    host.rowActions?.(title, () => tests),
  ]
  const body = (): Child[] => {
    // Under a cause, a row need not repeat the error.
    const create = (test: PageTest): View<PageTest> => createTestRow(test, host, { hidesError: place !== undefined })
    rows = keyedList({ pageSize: PAGE_SIZE, keyOf: ({ id }) => id, create })
    rows.update(tests)
    return [rows.element]
  }
  const update = (group: Group): void => {
    tests = group.tests
    const count = ([outcome, amount]: ReturnType<typeof tally>[number]): HTMLElement =>
      h('span', { class: `count ${outcome}` }, `${amount.toLocaleString('en')} ${outcomeName(outcome)}`)
    setChildren(counts, [tests.some(({ running }) => running) && outcomeMark('running'), ...tally(tests).map(count)])
    rows?.update(tests)
  }
  update(first)
  return { element: foldable('group', summary, body, isOpen), update }
}

export function createTestRow(first: PageTest, host: PageHost, { hidesError = false, isOpen = false }): View<PageTest> {
  let test = first
  const facts = h('span', { class: 'row-facts' }, rowFacts(test, hidesError))
  const summary = [facts, host.rowActions?.(testTitle(test), () => [test])]
  const element = foldable('test', summary, () => testDetail(test, host), isOpen)
  return {
    element,
    update(next) {
      if (next === test) return
      test = next
      setChildren(facts, rowFacts(test, hidesError))
      const body = element.querySelector(':scope > .body')
      if (body) setChildren(body, testDetail(test, host))
    },
  }
}

function rowFacts(test: PageTest, hidesError: boolean): Child[] {
  const attempts = test.attempts.filter(({ excused }) => !excused).length
  const tags = tagsOf(test).slice(0, MAX_TAGS)
  const note = hidesError && test.cause ? undefined : test.note
  const title = h(
    'span',
    { class: 'what' },
    test.className && h('span', { class: 'dim' }, `${test.className} › `),
    h('span', { class: 'name' }, test.name),
    test.project !== undefined && h('span', { class: 'tag project' }, test.project),
    tags.map((tag) => h('span', { class: 'tag' }, tag)),
    test.quarantine !== undefined && h('span', { class: 'tag quarantined' }, 'quarantined'),
    test.earlier && h('span', { class: 'tag' }, 'earlier run'),
    note && h('span', { class: 'note' }, note),
  )
  return [
    outcomeMark(test.running ? 'running' : test.outcome),
    title,
    attempts > 1 && h('span', { class: 'dim tries' }, `${attempts} attempts`),
    !!test.recent?.length && historyStrip(test.recent),
    h('span', { class: 'time' }, attempts > 0 && test.outcome !== 'skipped' && formatDuration(testDuration(test))),
  ]
}
