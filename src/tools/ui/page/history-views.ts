/** The tables of earlier runs and of flaky tests. */
import type { Outcome } from '../../../base/model/events'
import { formatDuration } from '../../../base/values/duration'
import type { FlakyTest } from '../../../features/history/flakiness'
import { testLink } from '../../../report/formats/html/page/address'
import { button, type Child, h, headRow } from '../../../report/formats/html/page/dom'
import { counted, historyStrip, OUTCOMES, outcomeCount, outcomeMark } from '../../../report/formats/html/page/marks'
import type { EarlierRun, FlakyRanking } from '../protocol'

/** A trend needs this many runs in each half. */
const MIN_TREND_RUNS = 3
const MAX_RANKED = 200

export function earlierRunsView(runs: EarlierRun[], show: (id: string) => void): Child[] {
  const rows = runs.map(({ id, env, startedAt, duration, state, summary }) => {
    const started = new Date(startedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' })
    const counts = OUTCOMES.flatMap((each) => (summary[each] > 0 ? [outcomeCount([each, summary[each]]), ' '] : []))
    const mark = h('span', { class: 'field' }, outcomeMark(state === 'passed' ? 'passed' : 'failed'), started)
    const opener = button({ 'aria-label': `Show the run of ${started}` }, () => show(id), 'Show')
    return [mark, env, h('span', {}, counts), formatDuration(duration), opener]
  })
  return [table(['Started', 'Environment', 'Tests', 'Time', ''], rows, 'No run is kept yet.')]
}

export function flakyView(ranking: FlakyRanking, diagnose: (id: string) => void): Child[] {
  const { tests, intermittent, endpoints = [] } = ranking
  const row = ({ id, runs, flakes, failures, timeLost, usualError, recent }: FlakyTest): Child[] => [
    h('span', {}, testLink(id, {}, id), h('div', { class: 'dim' }, usualError)),
    `${flakes > 0 ? `flaky in ${flakes}` : `failed in ${failures}`} of ${counted(runs, 'run')}`,
    h('span', { class: 'field' }, historyStrip(recent), trendOf(recent)),
    formatDuration(timeLost),
    button({ 'aria-label': `Diagnose ${id}` }, () => diagnose(id), 'Diagnose'),
  ]
  const rows = [...tests, ...intermittent].slice(0, MAX_RANKED).map(row)
  const endpointRows = endpoints.map(({ method, url, failures }) => [h('code', {}, `${method} ${url}`), `${failures}`])
  return [
    table(['Test', 'Rate', 'Recent runs', 'Time lost', ''], rows, 'No test has been flaky in this environment.'),
    endpoints.length > 0 && table(['Endpoint behind the flakes', 'Failures'], endpointRows, ''),
  ]
}

/** Compares the later half of the recent runs with the earlier half. */
function trendOf(recent: Outcome[]): string {
  const half = Math.floor(recent.length / 2)
  if (half < MIN_TREND_RUNS) return ''
  const troubles = (outcomes: Outcome[]): number => outcomes.filter((outcome) => outcome !== 'passed').length
  const change = troubles(recent.slice(-half)) - troubles(recent.slice(0, half))
  return Math.abs(change) < 2 ? 'steady' : change > 0 ? 'getting worse' : 'getting better'
}

function table(headings: string[], rows: Child[][], whenEmpty: string): HTMLElement {
  if (rows.length === 0) return h('p', { class: 'empty' }, whenEmpty)
  const body = rows.map((cells) => h('tr', {}, ...cells.map((cell) => h('td', {}, cell))))
  return h('table', {}, h('thead', {}, headRow(headings)), h('tbody', {}, body))
}
