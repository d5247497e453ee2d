/** The script of `staf ui`: the HTML report's view, with a toolbar and the server's updates. */
import { isFailure } from '../../../base/model/run-record'
import { button, type Child, foldable, h, setChildren } from '../../../report/formats/html/page/dom'
import { createReportView } from '../../../report/formats/html/page/report-view'
import { type PageTest, VERDICTS } from '../../../report/formats/html/page-data'
import { systemName } from '../../../report/text/summary'
import { applyUpdate, type Experiment, INITIAL_STATE, type RunRequest, type RunView } from '../protocol'
import { ask, followUpdates } from './connection'
import { earlierRunsView, flakyView } from './history-views'
import { createLiveHost } from './live-host'
import { createToolbar } from './toolbar'

type Tab = 'Tests' | 'Earlier runs' | 'Flaky tests'
type NamedTest = Pick<PageTest, 'id' | 'repeatOf'>

const CONNECTION_LOST =
  'This page has lost staf ui, and is out of date. If staf ui has ended, start it again and open the new address.'

let state = INITIAL_STATE
/** It is only looked at, and never mixes with the latest results. */
let earlier: RunView | undefined
let drawn: RunView | undefined
let currentTab: Tab = 'Tests'
let complaint = ''
let isDrawPending = false

const problem = h('p', { class: 'notice', role: 'alert', hidden: '' })
const earlierText = h('span')
const back = button({}, () => showEarlier(undefined), 'Back to the latest results')
const earlierNotice = h('p', { class: 'notice', hidden: '' }, earlierText, back)
const output = h('pre', { tabindex: 0, 'aria-label': 'Output' })
const outputPanel = foldable('group output', [h('h2', {}, 'Output')], () => [output])
const view = createReportView(createLiveHost({ run: runTests, runClassOf, experiment, attempt }))
const testsPanel = h('div', { class: 'panel' }, view.parts)
const historyPanel = h('div', { class: 'group scroller', hidden: '' })
const tabs = (['Tests', 'Earlier runs', 'Flaky tests'] as const).map((tab) => button({}, () => showTab(tab), tab))
const toolbar = createToolbar({
  run: (which) =>
    attempt(async () => {
      const project = view.project()
      const failed = (test: PageTest): boolean =>
        (test.failsRun || isFailure(test.outcome)) && (!project || test.project === project)
      if (which === 'all') start({ ...toolbar.options(), project })
      else runTests(which === 'shown' ? view.shownTests() : (earlier ?? state).tests.filter(failed))
    }),
  findRaces: () => attempt(async () => experiment('races', view.shownTests())),
  watch: (isOn) => attempt(() => ask('watch', { ...toolbar.options(), project: view.project(), isOn })),
  stop: () => attempt(() => ask('stop', {})),
  list: (environment) => attempt(() => ask('list', environment)),
})

/** A refusal also draws the page again, which puts back a control that the user has changed. */
function attempt(action: () => Promise<unknown>): void {
  complaint = ''
  action()
    .catch((error) => {
      complaint = error.message
    })
    .then(drawSoon)
}

/** The server refuses it if these tests are on show for another environment than the chosen one. */
function requestFor(tests: NamedTest[]): RunRequest {
  const shown = currentTab === 'Tests' && earlier && { env: earlier.run.env, with: earlier.run.with }
  return { ...toolbar.options(), ...shown, ids: [...new Set(tests.map(({ id, repeatOf }) => repeatOf ?? id))] }
}

function start(request: RunRequest): void {
  attempt(() => ask('run', request).then(() => showEarlier(undefined)))
}

function runTests(tests: PageTest[]): void {
  start(requestFor(tests))
}

function runClassOf({ file, className, project }: PageTest): void {
  runTests(state.tests.filter((test) => test.file === file && test.className === className && test.project === project))
}

function experiment(command: Experiment, tests: NamedTest[]): void {
  attempt(async () => {
    await ask('experiment', { ...requestFor(tests), command })
    outputPanel.hidden = false
    outputPanel.open = true
    outputPanel.querySelector('summary')?.focus()
  })
}

function showEarlier(run: RunView | undefined): void {
  earlier = run
  showTab('Tests')
}

function showTab(tab: Tab): void {
  currentTab = tab
  for (const each of tabs) each.setAttribute('aria-pressed', `${each.textContent === tab}`)
  testsPanel.hidden = tab !== 'Tests'
  historyPanel.hidden = tab === 'Tests'
  drawSoon()
  if (tab === 'Tests') return
  const reading = h('p', { class: 'empty' }, 'Reading…')
  setChildren(historyPanel, [reading])
  const showRun = (id: string): void => attempt(() => ask('earlierRun', { id }).then(showEarlier))
  attempt(async () => {
    const content: Child[] =
      tab === 'Earlier runs'
        ? earlierRunsView(await ask('earlierRuns', {}), showRun)
        : flakyView(await ask('flaky', {}), (id) => experiment('diagnose', [{ id }]))
    if (reading.isConnected) setChildren(historyPanel, content)
  })
}

function drawSoon(): void {
  if (!isDrawPending) requestAnimationFrame(draw)
  isDrawPending = true
}

function draw(): void {
  isDrawPending = false
  const { status } = state
  const { run, tests } = earlier ?? state
  if (run !== drawn?.run || tests !== drawn.tests) view.update(run, tests)
  drawn = { run, tests }
  toolbar.update(status)
  const message = complaint || (status.refusal ?? '')
  if (problem.textContent !== message) problem.textContent = message
  problem.hidden = message === ''
  earlierNotice.hidden = !earlier || currentTab !== 'Tests'
  earlierText.textContent = `This is an earlier run in ${systemName(run)}, of ${new Date(run.startedAt).toLocaleString()}. `
  outputPanel.hidden = state.output.trim() === '' && status.activity !== 'experimenting' && !outputPanel.open
  if (output.textContent !== state.output) {
    const isAtEnd = output.scrollTop + output.clientHeight >= output.scrollHeight - 1
    output.textContent = state.output
    if (isAtEnd) output.scrollTop = output.scrollHeight
  }
}

const top = h('div', { class: 'top' }, toolbar.element, problem, earlierNotice)
document.body.append(h('main', {}, top, h('nav', { class: 'tabs' }, tabs), outputPanel, testsPanel, historyPanel))
window.addEventListener('hashchange', () => showTab('Tests'))
showTab('Tests')
followUpdates(
  (update) => {
    const { status, run } = state
    state = applyUpdate(state, update)
    const hasSwitched = systemName(state.status) !== systemName(status)
    const hasEnded = status.activity !== 'listing' && state.status.activity !== status.activity
    if (complaint === CONNECTION_LOST || hasSwitched || hasEnded) complaint = ''
    if (hasSwitched) earlier = undefined
    const hasNewRun = state.run.state !== run.state || state.run.startedAt !== run.startedAt
    if (currentTab !== 'Tests' && (hasSwitched || hasNewRun)) showTab(currentTab)
    document.title = `${state.run.title ?? VERDICTS[state.run.state]} · ${systemName(state.status)} · staf`
    drawSoon()
  },
  () => {
    complaint = CONNECTION_LOST
    drawSoon()
  },
)
