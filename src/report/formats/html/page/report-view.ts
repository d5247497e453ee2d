/** The whole report. It keeps the list in step with the controls, the address and the data, which may change. */
import type { Outcome } from '../../../../base/model/events'
import type { PageRun, PageTest } from '../page-data'
import { changeAddress, readAddress } from './address'
import { button, type Child, h, notice, type Option, select, setOptions } from './dom'
import { createFilterBox } from './filter-box'
import type { PageHost } from './host'
import type { View } from './keyed-list'
import { counted, OUTCOMES } from './marks'
import { createGateResult, createHeader, createNotices, createTotals } from './overview'
import { createProjectGrid } from './project-grid'
import { CHANGES, groupings, groupTests, projectsOf, SORTS, sortTests } from './selection'
import { createTestList, createTestRow } from './test-list'
import { createTimeline } from './timeline'

export interface ReportView {
  parts: Child[]
  update(run: PageRun, tests: PageTest[]): void
  /** The tests that the filter and the other controls leave. Throws if the filter does not parse. */
  shownTests(): PageTest[]
  /** The chosen project. Empty for all. */
  project(): string
}

type Choices = Record<'group' | 'sort' | 'project' | 'change', string>

/** The live page has no list of problems, which would push its tests away from the pointer as they fail. */
export function createReportView(host: PageHost, problems?: Child, recentRuns?: Child): ReportView {
  const choices: Choices = { group: '', sort: '', project: '', change: '' }
  const outcomes = new Set<Outcome>()
  const choose = (key: keyof Choices) => (value: string) => {
    choices[key] = value
    render()
  }
  const selects = {
    project: select('Project', [], '', choose('project')),
    change: select('Change', [], '', choose('change')),
    group: select('Group by', [], '', choose('group')),
    sort: select('Sort', [], '', choose('sort')),
  }
  const filterBox = createFilterBox(() => render())
  const [header, gate, notices] = [createHeader(), createGateResult(), createNotices()]
  const totals = createTotals(outcomes, () => render())
  const [timeline, grid, list] = [createTimeline(host), createProjectGrid(!host.rowActions), createTestList(host)]
  const linked = createLinkedTest(host)
  const shownCount = h('span', { class: 'dim shown', 'aria-live': 'polite' })
  const empty = h('p', { class: 'empty' })
  let all: PageTest[] = []
  let shown: PageTest[] = []
  let project = ''

  function followAddress(): void {
    const address = readAddress()
    for (const key of Object.keys(choices) as (keyof Choices)[]) choices[key] = address.get(key) ?? ''
    outcomes.clear()
    for (const outcome of OUTCOMES) if (address.get('outcomes')?.split(',').includes(outcome)) outcomes.add(outcome)
    filterBox.input.value = address.get('filter') ?? ''
  }

  /** A choice that the data does not offer, as from an old link, gives way to the default. */
  function offer(key: keyof Choices, options: Option[], fallback: string): string {
    const value = options.some((option) => [option].flat()[0] === choices[key]) ? choices[key] : fallback
    setOptions(selects[key], options, value)
    return value
  }

  function render(): void {
    const projects = projectsOf(all)
    project = offer('project', [['', 'All'], ...projects], '')
    const group = offer('group', groupings(all), 'file')
    const sort = offer('sort', SORTS, host.rowActions ? 'plan' : 'outcome')
    const changes = Object.keys(CHANGES).filter((each) => all.some((test) => test.change === each))
    const change = offer('change', [['', 'All'], ...changes], '')
    selects.project.hidden = projects.length === 0
    selects.change.hidden = changes.length === 0
    shown = filterBox
      .apply(all)
      .filter((test) => (outcomes.size === 0 || outcomes.has(test.outcome)) && (!project || test.project === project))
      .filter((test) => !change || test.change === change)
    list.update(groupTests(sortTests(shown, sort), group))
    empty.hidden = shown.length > 0
    empty.textContent = all.length > 0 ? 'No test matches.' : 'There are no tests.'
    shownCount.textContent = `${shown.length.toLocaleString('en')} of ${counted(all.length, 'test')}`
    timeline.highlight(shown)
    grid.update({ all, shown })
    changeAddress({ filter: filterBox.input.value, outcomes: [...outcomes].join(), ...choices })
  }

  followAddress()
  window.addEventListener('hashchange', () => {
    followAddress()
    totals.update(all)
    render()
    linked.update(all)
  })
  const controls = h('div', { class: 'controls' }, filterBox.input, Object.values(selects), shownCount)
  const lead = [header.element, totals.element, gate.element, linked.element, problems]
  const top = [...lead, notices.element, recentRuns, timeline.element, grid.element]
  return {
    parts: [...top, controls, filterBox.advice, h('div', { id: 'tests' }, list.element, empty)],
    shownTests() {
      render()
      if (!filterBox.isValid()) throw new Error('Nothing was run: the filter does not parse.')
      return shown
    },
    project: () => project,
    update(run, tests) {
      all = tests
      for (const part of [header, gate, notices]) part.update({ run, tests })
      totals.update(tests)
      timeline.update(run, tests)
      render()
      linked.update(tests)
    },
  }
}

/** Shows the test that the address names, open and above the rest. */
function createLinkedTest(host: PageHost): View<PageTest[]> {
  const element = h('section', { class: 'group linked', 'aria-label': 'The linked test', hidden: '' })
  const unlink = (): void => {
    changeAddress({ test: '' })
    update(tests)
  }
  const close = button({ class: 'close' }, unlink, 'Close')
  let tests: PageTest[] = []
  let current: { id: string; row?: View<PageTest> } | undefined

  function update(next: PageTest[]): void {
    tests = next
    const id = readAddress().get('test') ?? undefined
    const test = id === undefined ? undefined : tests.find((each) => each.id === id)
    element.hidden = id === undefined
    if (id === undefined) current = undefined
    else if (test && current?.id === id && current.row) current.row.update(test)
    else {
      current = { id, row: test && createTestRow(test, host, { isOpen: true }) }
      element.replaceChildren(current.row?.element ?? notice(`There is no test ${id} here.`), close)
      element.querySelector('summary')?.focus()
    }
  }

  return { element, update }
}
