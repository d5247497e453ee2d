/** Lists groups of tests, each test as a row that opens. */
import { formatDuration } from '../../../../base/values/duration'
import { testDuration } from '../../../text/summary'
import type { PageTest } from '../page-data'
import { type Child, foldable, h, setChildren } from './dom'
import type { PageHost } from './host'
import { keyedList, type View } from './keyed-list'
import { historyStrip, outcomeCount, outcomeMark, tally, testTitle } from './marks'
import { type Group, tagsOf } from './selection'
import { testDetail } from './test-detail'

const PAGE_SIZE = 100
const PROBLEMS_PAGE_SIZE = 8
const MAX_TAGS = 4
/** Groups start open until they hold this many rows between them. */
const MAX_OPEN_ROWS = 2 * PAGE_SIZE

/** `leads` is for the list of problems, whose groups start closed so that many fit on the first screen. */
export function createTestList(host: PageHost, leads = false): View<Group[]> {
  let startOpen = new Set<Group>()
  const list = keyedList<Group>({
    pageSize: leads ? PROBLEMS_PAGE_SIZE : PAGE_SIZE,
    keyOf: ({ key }) => key,
    create: (group) => createGroup(group, host, { isOpen: startOpen.has(group), opensFirst: leads }),
  })
  return {
    element: list.element,
    update(groups) {
      startOpen = new Set()
      let rows = 0
      for (const group of leads ? [] : groups) {
        if (rows >= MAX_OPEN_ROWS) break
        startOpen.add(group)
        rows += Math.min(group.tests.length, PAGE_SIZE)
      }
      list.update(groups)
    },
  }
}

function createGroup(first: Group, host: PageHost, { isOpen = false, opensFirst = false }): View<Group> {
  let { tests } = first
  let rows: View<PageTest[]> | undefined
  const title = h('span', { class: 'title' })
  const about = h('span', { class: 'about' })
  const counts = h('span', { class: 'counts' })
  const summary = [title, about, counts, host.rowActions?.(first.title, () => tests)]
  const body = (): Child[] => {
    const create = (test: PageTest, index: number): View<PageTest> =>
      createTestRow(test, host, { hidesFile: first.isFile, isOpen: opensFirst && index === 0 })
    rows = keyedList({ pageSize: PAGE_SIZE, keyOf: ({ id }) => id, create })
    rows.update(tests)
    return [rows.element]
  }
  const update = (group: Group): void => {
    tests = group.tests
    title.textContent = title.title = group.title
    setChildren(about, group.about ?? [])
    setChildren(counts, [
      tests.some((test) => test.running) && outcomeMark('running'),
      ...tally(tests).map(outcomeCount),
    ])
    rows?.update(tests)
  }
  update(first)
  return { element: foldable('group', summary, body, isOpen), update }
}

export function createTestRow(first: PageTest, host: PageHost, { hidesFile = false, isOpen = false }): View<PageTest> {
  let test = first
  const facts = h('span', { class: 'row-facts' }, rowFacts(test, hidesFile))
  const summary = [facts, host.rowActions?.(testTitle(test), () => [test])]
  const element = foldable('test', summary, () => testDetail(test, host), isOpen)
  return {
    element,
    update(next) {
      if (next === test) return
      test = next
      setChildren(facts, rowFacts(test, hidesFile))
      const body = element.querySelector(':scope > .body')
      if (body) keepScrolling(body, () => setChildren(body, testDetail(test, host)))
    },
  }
}

/** A running test's output stays where the reader has scrolled it, or follows its end. */
function keepScrolling(body: Element, redraw: () => void): void {
  const outputs = (): HTMLElement[] => [...body.querySelectorAll<HTMLElement>('[data-output]')]
  const positions = new Map(
    outputs().map(({ dataset, scrollTop, clientHeight, scrollHeight }) => [
      dataset.output,
      scrollTop + clientHeight >= scrollHeight - 1 ? undefined : scrollTop,
    ]),
  )
  redraw()
  for (const output of outputs()) output.scrollTop = positions.get(output.dataset.output) ?? output.scrollHeight
}

function rowFacts(test: PageTest, hidesFile: boolean): Child[] {
  const attempts = test.attempts.filter(({ excused, status }) => !excused && status !== 'running').length
  const [{ change }, tags] = [test, tagsOf(test).slice(0, MAX_TAGS)]
  const title = h(
    'span',
    { class: 'what' },
    test.className && h('span', { class: 'dim' }, `${test.className} › `),
    h('span', { class: 'name' }, test.name),
    test.project !== undefined && h('span', { class: 'tag project' }, test.project),
    tags.map((tag) => h('span', { class: 'tag' }, tag)),
    change && h('span', { class: `tag change ${change}` }, change === 'fixed' ? change : `${change} failure`),
    test.excuse && h('span', { class: 'tag excuse' }, [test.excuse.label, test.knownIssue].join(' ').trim()),
    test.failedAsExpected && h('span', { class: 'tag excuse' }, 'expected to fail'),
    test.forbidden && h('span', { class: 'tag excuse forbidden' }, 'forbidden'),
    test.earlier && h('span', { class: 'tag' }, 'earlier run'),
    !hidesFile && h('span', { class: 'file' }, test.file),
    test.note && h('span', { class: 'note' }, test.note),
  )
  return [
    outcomeMark(test.running ? 'running' : test.outcome),
    title,
    attempts > 1 && h('span', { class: 'dim tries' }, `${attempts} attempts`),
    !!test.recent?.length && historyStrip(test.recent),
    h('span', { class: 'time' }, attempts > 0 && test.outcome !== 'skipped' && formatDuration(testDuration(test))),
  ]
}
