/** The grid of tests against projects, which shows whether a failure is in one browser or tenant, or in all. */
import type { PageTest } from '../page-data'
import { addressOfTest } from './address'
import { foldable, h, headRow } from './dom'
import { keyedList, type View } from './keyed-list'
import { outcomeMark, outcomeName, testTitle } from './marks'
import { projectsOf, sortTests } from './selection'

interface Row {
  key: string
  title: string
  /** One for each project; empty where the project does not choose the test. */
  cells: (PageTest | undefined)[]
}

const PAGE_SIZE = 20

/** A row shows while the list shows its test in any project. */
export function createProjectGrid(): View<{ all: PageTest[]; shown: PageTest[] }> {
  const [head, container] = [h('thead'), h('tbody')]
  const frame = h('div', { class: 'scroller' }, h('table', {}, head, container))
  const rows = keyedList<Row>({ pageSize: PAGE_SIZE, keyOf: ({ key }) => key, create: createRow, container, frame })
  const element = foldable('grid', [h('h2', {}, 'Projects')], () => [rows.element], true)
  return {
    element,
    update({ all, shown }) {
      const projects = projectsOf(all)
      element.hidden = projects.length < 2
      if (element.hidden) return
      const keyOf = ({ file, className, name }: PageTest): string => JSON.stringify([file, className, name])
      const byKey = new Map<string, Row>()
      for (const test of sortTests(shown, 'outcome')) {
        const key = keyOf(test)
        if (!byKey.has(key)) byKey.set(key, { key, title: testTitle(test), cells: projects.map(() => undefined) })
      }
      for (const test of all) {
        const row = byKey.get(keyOf(test))
        if (row && test.project !== undefined) row.cells[projects.indexOf(test.project)] = test
      }
      head.replaceChildren(headRow(['Test', ...projects]))
      rows.update([...byKey.values()])
    },
  }
}

function createRow(first: Row): View<Row> {
  const element = h('tr')
  let drawn: Row['cells'] = []
  const update = ({ title, cells }: Row): void => {
    if (cells.length === drawn.length && cells.every((test, index) => test === drawn[index])) return
    drawn = cells
    const link = (test: PageTest): HTMLElement => {
      const label = `${title} in ${test.project}: ${outcomeName(test.outcome)}`
      return h('a', { href: addressOfTest(test.id), 'aria-label': label }, outcomeMark(test.outcome))
    }
    element.replaceChildren(h('th', { scope: 'row' }, title), ...cells.map((test) => h('td', {}, test && link(test))))
  }
  update(first)
  return { element, update }
}
