/** The script of `staf ui`: the HTML report's view, with a toolbar and the server's updates. */
import { isFailure } from '../../../base/model/run-record'
import { button, type Child, foldable, h, setChildren } from '../../../report/formats/html/page/dom'
import { createReportView } from '../../../report/formats/html/page/report-view'
import { type PageTest, VERDICTS } from '../../../report/formats/html/page-data'
import { applyUpdate, initialState, type RunRequest, testsOf } from '../protocol'
import { ask, followUpdates } from './connection'
import { earlierRunsView, flakyView } from './history-views'
import { createLiveHost } from './live-host'
import { createToolbar } from './toolbar'

type Tab = 'Tests' | 'Earlier runs' | 'Flaky tests'

const CONNECTION_LOST =
  'This page has lost staf ui, and is out of date. If staf ui has ended, start it again and open the new address.'

const state = initialState()
const problem = h('p', { class: 'notice', role: 'alert', hidden: '' })
const output = h('pre', { tabindex: 0, 'aria-label': 'Output' })
const outputPanel = foldable('group output', [h('h2', {}, 'Output')], () => [output])
const view = createReportView(createLiveHost({ run: runTests, runClassOf, diagnose, attempt }))
const testsPanel = h('div', { class: 'panel' }, view.parts)
const historyPanel = h('div', { class: 'group scroller', hidden: '' })
const tabs = (['Tests', 'Earlier runs', 'Flaky tests'] as const).map((tab) => button({}, () => showTab(tab), tab))
const toolbar = createToolbar({
  run(which) {
    const project = view.project()
    const failed = (test: PageTest): boolean => isFailure(test.outcome) && (!project || test.project === project)
    if (which === 'all') start({ project })
    else runTests(which === 'shown' ? view.shownTests() : testsOf(state).filter(failed))
  },
  stop: () => attempt(() => ask('stop', {})),
  list: (env) => attempt(() => ask('list', { env })),
})
let currentTab: Tab = 'Tests'
let isDrawPending = false

function say(text: string): void {
  problem.textContent = text
  problem.hidden = text === ''
}

function attempt(action: () => Promise<unknown>): void {
  say('')
  action().catch((error) => say(error.message))
}

function start(request: RunRequest): void {
  showTab('Tests')
  attempt(() => ask('run', { ...toolbar.options(), ...request }))
}

function runTests(tests: PageTest[]): void {
  start({ ids: tests.map(({ id, repeatOf }) => repeatOf ?? id) })
}

function runClassOf({ file, className, project }: PageTest): void {
  runTests(
    state.listed.filter((test) => test.file === file && test.className === className && test.project === project),
  )
}

function diagnose(id: string): void {
  attempt(async () => {
    await ask('diagnose', { id })
    outputPanel.hidden = false
    outputPanel.open = true
    outputPanel.querySelector('summary')?.focus()
  })
}

function showTab(tab: Tab): void {
  currentTab = tab
  for (const each of tabs) each.setAttribute('aria-pressed', `${each.textContent === tab}`)
  testsPanel.hidden = tab !== 'Tests'
  historyPanel.hidden = tab === 'Tests'
  if (tab === 'Tests') return
  setChildren(historyPanel, [h('p', { class: 'empty' }, 'Reading…')])
  const showRun = (id: string): void => attempt(() => ask('showRun', { id }).then(() => showTab('Tests')))
  attempt(async () => {
    const content: Child[] =
      tab === 'Earlier runs'
        ? earlierRunsView(await ask('earlierRuns', {}), showRun)
        : flakyView(await ask('flaky', {}), diagnose)
    if (currentTab === tab) setChildren(historyPanel, content)
  })
}

function draw(): void {
  isDrawPending = false
  const { run, status } = state
  // A file that does not load is an error of both the listing and the run.
  const others = status.errors.filter(({ title }) => !run.errors.some((error) => error.title === title))
  view.update({ ...run, errors: [...others, ...run.errors] }, testsOf(state))
  toolbar.update(status)
  outputPanel.hidden = state.output.trim() === '' && status.activity !== 'diagnosing'
  if (output.textContent !== state.output) {
    const isAtEnd = output.scrollTop + output.clientHeight >= output.scrollHeight - 1
    output.textContent = state.output
    if (isAtEnd) output.scrollTop = output.scrollHeight
  }
}

document.body.append(
  h('main', {}, toolbar.element, h('nav', { class: 'tabs' }, tabs), problem, outputPanel, testsPanel, historyPanel),
)
window.addEventListener('hashchange', () => showTab('Tests'))
showTab('Tests')
followUpdates(
  (update) => {
    if (problem.textContent === CONNECTION_LOST) say('')
    applyUpdate(state, update)
    document.title = `${VERDICTS[state.run.state]} · staf`
    if (!isDrawPending) requestAnimationFrame(draw)
    isDrawPending = true
  },
  () => say(CONNECTION_LOST),
)
