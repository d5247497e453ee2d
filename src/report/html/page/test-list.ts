/** Lists groups of tests, each test as a row that opens. */
import { formatDuration } from '../../../model/duration'
import { testDuration } from '../../verdict'
import type { PageFile, PageTest } from '../page-data'
import { foldable, h, paged } from './dom'
import { historyStrip, outcomeMark, outcomeName, tally } from './marks'
import { type Group, tagsOf } from './selection'
import { testDetail } from './test-detail'

const PAGE = 100
const MOST_TAGS = 4

export function testList(groups: Group[], files: PageFile[], showsNotes: boolean): HTMLElement {
  // Groups start open until they hold two pages of rows between them.
  let room = 2 * PAGE
  return paged(groups, PAGE, ({ title, detail, tests }) => {
    const isOpen = room > 0
    room -= Math.min(tests.length, PAGE)
    const counts = tally(tests).map(([outcome, amount]) =>
      h('span', { class: `count ${outcome}` }, `${amount.toLocaleString('en')} ${outcomeName(outcome)}`),
    )
    const summary = [
      h('span', { class: 'title', title }, title),
      detail && h('code', {}, detail),
      h('span', { class: 'counts' }, counts),
    ]
    return foldable('group', summary, () => [paged(tests, PAGE, (test) => testRow(test, files, showsNotes))], isOpen)
  })
}

/** Under a cause, a row need not repeat the error. */
export function testRow(test: PageTest, files: PageFile[], showsError = true, isOpen = false): HTMLDetailsElement {
  const attempts = test.attempts.filter(({ excused }) => !excused).length
  const tags = tagsOf(test).slice(0, MOST_TAGS)
  const note = showsError || test.cause === undefined ? test.note : undefined
  const title = h(
    'span',
    { class: 'what' },
    test.className && h('span', { class: 'dim' }, `${test.className} › `),
    h('span', { class: 'name' }, test.name),
    tags.map((tag) => h('span', { class: 'tag' }, tag)),
    test.quarantine !== undefined && h('span', { class: 'tag quarantined' }, 'quarantined'),
    note && h('span', { class: 'note' }, note),
  )
  const summary = [
    outcomeMark(test.outcome),
    title,
    attempts > 1 && h('span', { class: 'dim tries' }, `${attempts} attempts`),
    !!test.recent?.length && historyStrip(test.recent),
    h('span', { class: 'time' }, attempts > 0 && test.outcome !== 'skipped' && formatDuration(testDuration(test))),
  ]
  return foldable('test', summary, () => testDetail(test, files), isOpen)
}
