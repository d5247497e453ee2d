/** The small parts that several views share. An outcome has a sign as well as a colour. */
import type { Outcome } from '../../../../base/model/events'
import { formatDuration } from '../../../../base/values/duration'
import type { PageAttempt, PageTest } from '../page-data'
import { h } from './dom'

/** Worst first. */
export const OUTCOMES: Outcome[] = ['failed', 'broken', 'flaky', 'notRun', 'skipped', 'passed']

const SIGNS: Record<Outcome, string> = { failed: '✕', broken: '!', flaky: '~', notRun: '·', skipped: '–', passed: '✓' }

export function outcomeName(outcome: Outcome | 'running'): string {
  return outcome === 'notRun' ? 'not run' : outcome
}

export function outcomeMark(outcome: Outcome | 'running'): HTMLElement {
  const [name, sign] = [outcomeName(outcome), outcome !== 'running' && SIGNS[outcome]]
  return h('span', { class: `mark ${outcome}`, role: 'img', 'aria-label': name, title: name }, sign)
}

export function historyStrip(recent: Outcome[]): HTMLElement {
  const label = `Earlier runs, oldest first: ${recent.map(outcomeName).join(', ')}`
  const ticks = recent.map((outcome) => h('i', { class: outcome }))
  return h('span', { class: 'strip', role: 'img', 'aria-label': label, title: label }, ticks)
}

/** The outcomes that occur among `tests`, worst first, with their counts. */
export function tally(tests: PageTest[]): [Outcome, number][] {
  const counts = new Map<Outcome, number>(OUTCOMES.map((outcome) => [outcome, 0]))
  for (const { outcome } of tests) counts.set(outcome, (counts.get(outcome) as number) + 1)
  return [...counts].filter(([, amount]) => amount > 0)
}

export function outcomeCount([outcome, amount]: [Outcome, number]): HTMLElement {
  return h('span', { class: `count ${outcome}` }, `${amount.toLocaleString('en')} ${outcomeName(outcome)}`)
}

/** Labels at round times along an axis of length `span`. About `most` fit. */
export function axisLabels(span: number, most: number): HTMLElement[] {
  const least = span / most
  const unit = least > 30_000 ? 60_000 : 1
  const power = unit * 10 ** Math.max(0, Math.floor(Math.log10(least / unit)))
  const gap = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10)
  // A label too near the end would not fit.
  return Array.from({ length: Math.floor((span - 0.8 * least) / gap) + 1 }, (_, index) => {
    const time = index * gap
    const label = gap < 100 && time >= 1000 ? `${time / 1000} s` : formatDuration(time)
    return h('span', { style: `left:${(100 * time) / span}%` }, index === 0 ? '0' : label)
  })
}

export function counted(amount: number, noun: string): string {
  return `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`
}

export function testTitle({ className, name }: PageTest): string {
  return className ? `${className} › ${name}` : name
}

export function threadName({ thread, threadID }: PageAttempt): string {
  return thread ?? `thread ${threadID}`
}
