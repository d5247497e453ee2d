/** How outcomes look. Each has a sign as well as a colour. */
import type { Outcome } from '../../../../base/model/events'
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

export function counted(amount: number, noun: string): string {
  return `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`
}

export function testTitle({ className, name }: PageTest): string {
  return className ? `${className} › ${name}` : name
}

export function threadName({ thread, threadID }: PageAttempt): string {
  return thread ?? `thread ${threadID}`
}
