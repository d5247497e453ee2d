/** Draws requests on a time axis: those of one attempt, or a flaky test's two attempts side by side on one scale. */
import { isFailedResponse, responseText } from '../../../../base/model/answers'
import { formatDuration } from '../../../../base/values/duration'
import type { PageAttempt, PageRequest, PageTest } from '../page-data'
import { type Child, h, headRow, notice } from './dom'
import { axisLabels, counted, outcomeMark } from './marks'

const MAX_TICKS = 4

export function comparisonView({ comparison, attempts }: PageTest): Child {
  if (!comparison) return undefined
  const sides = comparison.sides.flatMap(({ attempt, marked }) => {
    const found = attempts.findLast((each) => each.attempt === attempt && !each.excused)
    return found ? [{ attempt: found, marked }] : []
  })
  const hasRequests = sides.some(({ attempt }) => attempt.requests)
  if (!hasRequests && comparison.sentences.length === 0) return undefined
  const span = Math.max(...sides.map(({ attempt }) => spanOf(attempt)))
  const charts = sides.map(({ attempt, marked }) => {
    const caption = h('figcaption', {}, outcomeMark(attempt.status), `Attempt ${attempt.attempt} ${attempt.status}`)
    return h('figure', {}, caption, requestChart(attempt, span, marked))
  })
  const sentences = comparison.sentences.join('\n') || 'The requests and steps show no difference.'
  const content = [notice(sentences), hasRequests && h('div', { class: 'side-by-side' }, charts)]
  return h('section', { class: 'difference' }, h('h3', {}, 'What differed'), content)
}

/** `span` is the length of the axis, and `marked` the index of the request to point out. */
export function requestChart(attempt: PageAttempt, span = spanOf(attempt), marked = -1): HTMLElement {
  const { requests = [], requestsLeftOut, duration, sharedDuration = 0, status } = attempt
  const percent = (time: number): string => `${((100 * time) / span).toFixed(2)}%`
  const track = (tone: string, start: number, length: number): HTMLElement =>
    h('td', { class: 'track' }, h('i', { class: tone, style: `left:${percent(start)};width:${percent(length)}` }))
  const row = (kind: string | undefined, name: HTMLElement, answer: Child, time: number, bar: Child): HTMLElement =>
    h('tr', { class: kind }, name, h('td', {}, answer), h('td', { class: 'dim' }, formatDuration(time)), bar)

  const origin = sharedOrigin(requests)
  const rows = requests.map((request, index) => {
    const [isBad, { disturbance }] = [isFailedResponse(request), request]
    const tone = `${isBad ? 'failed' : 'running'}${disturbance ? ' disturbed' : ''}`
    const label = `${request.method} ${request.url.slice(origin.length)}`
    const title = `${request.method} ${request.url}, at ${formatDuration(request.start)}`
    const mark = disturbance && h('span', { class: 'disturbance' }, `disturbed by ${disturbance}`)
    const name = h('th', { scope: 'row', title }, index === marked ? h('mark', {}, label) : label, mark)
    const answer = h('span', { class: isBad ? 'paint-red' : undefined }, responseText(request))
    const kind = index === marked ? 'marked' : undefined
    return row(kind, name, answer, request.duration, track(tone, request.start, request.duration))
  })
  const total = sharedDuration + duration
  const whole = row('whole', h('th', { scope: 'row' }, 'The attempt'), '', total, track(status, 0, total))
  const head = headRow(['Answer', 'Time'])
  head.prepend(h('th', { scope: 'col', title: origin }, origin || 'Request'))
  head.append(h('th', { scope: 'col', class: 'track' }, axisLabels(span, MAX_TICKS)))
  const table = h('table', {}, h('thead', {}, head), h('tbody', {}, whole, rows))
  const leftOut = !!requestsLeftOut && h('p', { class: 'dim' }, `${counted(requestsLeftOut, 'request')} left out.`)
  return h('div', { class: 'requests', tabindex: 0 }, table, leftOut)
}

function spanOf({ requests = [], duration, sharedDuration = 0 }: PageAttempt): number {
  return Math.max(1, sharedDuration + duration, ...requests.map((request) => request.start + request.duration))
}

/** Where all requests go to one origin, the heading names it and the rows have only paths. */
function sharedOrigin(requests: PageRequest[]): string {
  const origin = /^[^/]*\/\/[^/]*(?=\/)/.exec(requests[0]?.url ?? '')?.[0] ?? ''
  return requests.every(({ url }) => url.startsWith(`${origin}/`)) ? origin : ''
}
