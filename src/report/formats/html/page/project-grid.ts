/** The grid of tests against projects, which shows whether a failure is in one browser or tenant, or in all. */
import type { PageTest } from '../page-data'
import { testLink } from './address'
import { foldable, h, headRow } from './dom'
import { keyedList, type View } from './keyed-list'
import { outcomeMark, outcomeName, testTitle } from './marks'
import { projectsOf, sortTests } from './selection'

interface Row {
  key: string
  title: string
  /** Shown if another file has a test of this title. */
  file: string | undefined
  /** One for each project; empty where the project does not choose the test. */
  cells: (PageTest | undefined)[]
}

const PAGE_SIZE = 20
const STEPS: Record<string, number> = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }

/** A row shows while the list shows its test in any project. */
export function createProjectGrid(isOpen: boolean): View<{ all: PageTest[]; shown: PageTest[] }> {
  const [head, container] = [h('thead'), h('tbody')]
  const frame = h('div', { class: 'scroller' }, h('table', {}, head, container))
  const rows = keyedList<Row>({ pageSize: PAGE_SIZE, keyOf: ({ key }) => key, create: createRow, container, frame })
  const element = foldable('grid', [h('h2', {}, 'Projects')], () => [rows.element], isOpen)
  container.addEventListener('keydown', moveInGrid)
  return {
    element,
    update({ all, shown }) {
      const projects = projectsOf(all)
      element.hidden = projects.length < 2
      if (element.hidden) return
      const keyOf = ({ file, className, name }: PageTest): string => JSON.stringify([file, className, name])
      const byKey = new Map<string, Row>()
      const files = new Map(all.map((test) => [testTitle(test), test.file]))
      const ambiguous = new Set(all.filter((test) => files.get(testTitle(test)) !== test.file).map(testTitle))
      for (const test of sortTests(shown, 'outcome')) {
        const key = keyOf(test)
        const title = testTitle(test)
        const file = ambiguous.has(title) ? test.file : undefined
        if (!byKey.has(key)) byKey.set(key, { key, title, file, cells: projects.map(() => undefined) })
      }
      for (const test of all) {
        const row = byKey.get(keyOf(test))
        if (row && test.project !== undefined) row.cells[projects.indexOf(test.project)] = test
      }
      head.replaceChildren(headRow(['Test', ...projects]))
      rows.update([...byKey.values()])
      if (!container.querySelector('[tabindex="0"]')) container.querySelector('a')?.setAttribute('tabindex', '0')
    },
  }
}

/** The grid is one stop for Tab, and the arrow keys move within it. */
function moveInGrid(event: KeyboardEvent): void {
  const links = [...(event.currentTarget as HTMLElement).querySelectorAll('a')]
  const from = event.target as HTMLAnchorElement
  const isVertical = event.key === 'ArrowUp' || event.key === 'ArrowDown'
  const line = links.filter((link) => !isVertical || link.closest('td')?.cellIndex === from.closest('td')?.cellIndex)
  const to = line[line.indexOf(from) + (STEPS[event.key] ?? Number.NaN)]
  if (!to) return
  event.preventDefault()
  for (const link of links) link.tabIndex = link === to ? 0 : -1
  to.focus()
}

function createRow(first: Row): View<Row> {
  const element = h('tr')
  let drawn: Row['cells'] = []
  const update = ({ title, file, cells }: Row): void => {
    if (cells.length === drawn.length && cells.every((test, index) => test === drawn[index])) return
    drawn = cells
    const link = (test: PageTest): HTMLElement => {
      const label = `${title} in ${test.project}: ${outcomeName(test.outcome)}`
      return testLink(test.id, { 'aria-label': label, tabindex: -1 }, outcomeMark(test.outcome))
    }
    const name = h('th', { scope: 'row' }, title, file && h('div', { class: 'dim' }, file))
    element.replaceChildren(name, ...cells.map((test) => h('td', {}, test && link(test))))
  }
  update(first)
  return { element, update }
}
