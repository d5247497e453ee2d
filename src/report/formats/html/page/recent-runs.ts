/** Draws the pass rate and the duration of recent runs, each as a row of bars that ends with this run. */
import type { RecentRun } from '../../../../base/model/events'
import { formatDuration } from '../../../../base/values/duration'
import { type Child, h } from './dom'

const MAX_RUNS = 30

export function recentRunsView(all: RecentRun[]): Child {
  const runs = all.slice(-MAX_RUNS)
  if (runs.length < 2) return undefined
  const longest = Math.max(1, ...runs.map(({ duration }) => duration))
  // Rounded down, so that only a run with no failure reads 100%.
  const rates = runs.map(({ passed, ran }) => ({ share: passed / ran, text: `${Math.floor((100 * passed) / ran)}%` }))
  const times = runs.map(({ duration }) => ({ share: duration / longest, text: formatDuration(duration) }))
  const charts = [chart('Pass rate', 'passed', runs, rates), chart('Duration', 'wait', runs, times)]
  return h('section', { class: 'recent' }, charts)
}

function chart(name: string, tone: string, runs: RecentRun[], values: { share: number; text: string }[]): HTMLElement {
  const bars = values.map(({ share, text }, index) => {
    const { startedAt, commit } = runs[index] as RecentRun
    const title = [new Date(startedAt).toLocaleString(), commit?.slice(0, 7), text].filter(Boolean).join(' · ')
    return h('span', { title }, h('i', { style: `height:${100 * share}%` }))
  })
  const texts = values.map(({ text }) => text)
  const caption = [
    h('h2', {}, `${name} ${texts.at(-1)}`),
    h('span', { class: 'dim' }, `${texts.at(-2)} the run before`),
  ]
  const label = `${name} of the last ${runs.length} runs, oldest first: ${texts.join(', ')}`
  const picture = h('div', { class: `bars ${tone}`, role: 'img', 'aria-label': label }, bars)
  return h('figure', { class: 'group' }, h('figcaption', {}, caption), picture)
}
