/** Draws the threads of a run over time, with retries, waits and outages. All bars of a kind are one path. */
import { formatDuration } from '../../../../base/values/duration'
import type { PageRun, PageTest } from '../page-data'
import { foldable, h, select, setChildren, svg } from './dom'
import type { PageHost } from './host'
import { paged } from './keyed-list'
import { axisLabels, testTitle } from './marks'
import { createTestRow } from './test-list'
import { type Bar, type Lane, layOut, nearestBar } from './timeline-layout'

interface Timeline {
  element: HTMLElement
  update(run: PageRun, tests: PageTest[]): void
  /** Draws the bars, and fades those of all other tests. */
  highlight(tests: PageTest[]): void
}

const LANE_HEIGHT = 16
const WIDTH = 1000
const HINT = 'Point at a bar, or use the arrow keys. Click or press Enter to open its test.'
const ZOOMS = [1, 4, 16, 64].map((zoom): [string, string] => [`${zoom}`, `${zoom}×`])
/** Later kinds are drawn over earlier ones, so that no failure hides behind a pass. */
const KINDS: Record<Bar['kind'], string> = {
  skipped: 'skipped',
  passed: 'passed',
  running: 'running',
  wait: 'waiting to retry',
  excused: 'not counted',
  flaky: 'passed on a retry',
  broken: 'broken',
  failed: 'failed',
}

export function createTimeline(host: PageHost): Timeline {
  let { lanes, start, end } = layOut([], 0)
  let pauses: PageRun['pauses'] = []
  const x = (time: number): number => ((time - start) / (end - start)) * WIDTH
  const picture = svg('svg', { preserveAspectRatio: 'none' })
  const cursor = svg('path', { class: 'cursor' })
  const axis = h('div', { class: 'axis' })
  const chart = h('div', { class: 'chart', tabindex: 0, role: 'application', 'aria-label': `Timeline. ${HINT}` })
  chart.append(picture, axis)
  const readout = h('p', { class: 'readout', 'aria-live': 'polite' }, HINT)
  const opened = h('div', { class: 'opened' })
  let zoom = 1
  let shown = new Set<PageTest>()
  let current: { lane: number; bar: Bar } | undefined

  function outline(bar: Bar, lane: number): string {
    const width = Math.max(x(bar.end) - x(bar.start) - 1 / zoom, 1.5 / zoom).toFixed(3)
    const [top, size] = bar.kind === 'wait' ? [6, 4] : [2, LANE_HEIGHT - 4]
    return `M${Math.min(x(bar.start), WIDTH - 1.5 / zoom).toFixed(3)} ${lane * LANE_HEIGHT + top}h${width}v${size}h-${width}z`
  }

  function draw(): void {
    const height = lanes.length * LANE_HEIGHT
    picture.setAttribute('viewBox', `0 0 ${WIDTH} ${height}`)
    picture.setAttribute('height', `${height}`)
    const paths = new Map(['faded', ...Object.keys(KINDS)].map((kind) => [kind, [] as string[]]))
    for (const [lane, { bars }] of lanes.entries()) {
      for (const bar of bars) paths.get(shown.has(bar.test) ? bar.kind : 'faded')?.push(outline(bar, lane))
    }
    const bands = pauses.map((pause) =>
      svg('rect', { class: 'outage', x: x(pause.start), width: Math.max(1, x(pause.end) - x(pause.start)), height }),
    )
    const shapes = [...paths].map(
      ([kind, parts]) => parts.length > 0 && svg('path', { class: kind, d: parts.join('') }),
    )
    setChildren(picture, [...bands, ...shapes, cursor])
    cursor.setAttribute('d', current ? outline(current.bar, current.lane) : '')
    chart.style.width = `${100 * zoom}%`
    axis.replaceChildren(...axisLabels(end - start, 8 * zoom))
  }

  function point(lane: number, bar: Bar | undefined): void {
    if (!bar) return
    current = { lane, bar }
    cursor.setAttribute('d', outline(bar, lane))
    const attempt = `attempt ${bar.attempt.attempt}`
    const what = bar.kind === 'wait' ? `waited for ${attempt}` : `${attempt} ${KINDS[bar.kind]}`
    readout.textContent = `${testTitle(bar.test)}: ${what}, ${formatDuration(bar.end - bar.start)}`
  }

  function pointAt({ clientX, clientY }: MouseEvent): void {
    const box = picture.getBoundingClientRect()
    const lane = Math.floor((clientY - box.top) / LANE_HEIGHT)
    const time = start + ((clientX - box.left) / box.width) * (end - start)
    point(lane, lanes[lane] && nearestBar(lanes[lane], time))
  }

  function step(across: number, down: number): void {
    if (current) {
      const lane = lanes[current.lane + down]
      const bar =
        down === 0 ? lane?.bars[lane.bars.indexOf(current.bar) + across] : lane && nearestBar(lane, current.bar.start)
      point(current.lane + down, bar)
    } else point(0, lanes[0]?.bars[0])
    cursor.scrollIntoView({ block: 'nearest', inline: 'nearest' })
  }

  function open(): void {
    if (current) opened.replaceChildren(createTestRow(current.bar.test, host, { isOpen: true }).element)
  }

  const keys = new Map([
    ['ArrowLeft', () => step(-1, 0)],
    ['ArrowRight', () => step(1, 0)],
    ['ArrowUp', () => step(0, -1)],
    ['ArrowDown', () => step(0, 1)],
    ['Enter', open],
    ['Escape', () => opened.replaceChildren()],
  ])
  chart.addEventListener('keydown', (event) => {
    if (keys.has(event.key)) event.preventDefault()
    keys.get(event.key)?.()
  })
  picture.addEventListener('mousemove', pointAt)
  picture.addEventListener('click', (event) => {
    pointAt(event)
    open()
  })
  const zoomer = select('Zoom', ZOOMS, '1', (value) => {
    zoom = Number(value)
    draw()
  })
  const [labels, pauseNotes, key] = [h('div', { class: 'lanes' }), h('div'), h('span', { class: 'legend' })]
  const plot = h('div', { class: 'plot' }, labels, h('div', { class: 'scroller' }, chart))
  const body = [plot, h('div', { class: 'under' }, readout, zoomer), pauseNotes, opened]
  const element = foldable('timeline', [h('h2', {}, 'Timeline'), key], () => body, true)
  return {
    element,
    update(run, tests) {
      ;({ lanes, start, end } = layOut(tests, run.duration))
      pauses = run.pauses
      const lane = current && lanes[current.lane]
      current = lane &&
        current && { lane: current.lane, bar: nearestBar(lane, (current.bar.start + current.bar.end) / 2) }
      element.hidden = lanes.length === 0 && run.state !== 'running'
      labels.replaceChildren(...lanes.map(({ label }) => h('div', {}, label)))
      setChildren(pauseNotes, [paged(pauses, 5, pauseNote)])
      setChildren(key, legend(lanes, pauses.length > 0))
    },
    highlight(tests) {
      shown = new Set(tests)
      draw()
    },
  }
}

function pauseNote({ label, start, end }: PageRun['pauses'][number]): HTMLElement {
  return h('p', { class: 'pause' }, `${label} (at ${formatDuration(start)}, for ${formatDuration(end - start)})`)
}

function legend(lanes: Lane[], hasOutage: boolean): HTMLElement[] {
  const used = Object.entries(KINDS).filter(([kind]) => lanes.some(({ bars }) => bars.some((bar) => bar.kind === kind)))
  if (hasOutage) used.push(['outage', 'paused'])
  return used.map(([kind, text]) => h('span', {}, h('i', { class: kind }), text))
}
