/** The top of the page: the verdict, the totals, the errors that belong to no test, and the causes of failures. */
import type { Outcome } from '../../../../base/model/events'
import { isFailure } from '../../../../base/model/run-record'
import { groupBy } from '../../../../base/values/collections'
import { formatDuration } from '../../../../base/values/duration'
import { type PageRun, type PageTest, VERDICTS } from '../page-data'
import { button, foldable, h, select, setChildren } from './dom'
import type { PageHost } from './host'
import { paged, type View } from './keyed-list'
import { counted, OUTCOMES, outcomeMark, outcomeName, tally } from './marks'
import { groupTests } from './selection'
import { errorView } from './test-detail'
import { createTestList } from './test-list'

interface Shown {
  run: PageRun
  tests: PageTest[]
}

const THEMES = ['System', 'Light', 'Dark'].map((name): [string, string] => [name.toLowerCase(), name])
const MAX_OPEN_ERRORS = 3

export function createHeader(): View<Shown> {
  const theme = select('Theme', THEMES, useTheme(), useTheme)
  const verdict = h('h1', { 'aria-live': 'polite' })
  const env = h('span', { class: 'env', title: 'Environment' })
  const facts = h('span', { class: 'dim run-facts' })
  return {
    element: h('header', {}, verdict, env, facts, theme),
    update({ run }) {
      const started = new Date(run.startedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })
      const known = [counted(run.testCount, 'test'), formatDuration(run.duration), ...run.facts, started]
      verdict.className = run.state
      const { title = VERDICTS[run.state] } = run
      if (verdict.textContent !== title) verdict.textContent = title
      env.textContent = run.env
      env.hidden = run.env === ''
      facts.textContent = run.startedAt && `${run.title ? 'Last run: ' : ''}${known.join(' · ')}`
    },
  }
}

/** Applies the theme that is given, or else the one that was chosen before. */
function useTheme(chosen?: string): string {
  let theme = chosen
  try {
    if (chosen) localStorage.setItem('staf-theme', chosen)
    theme ??= localStorage.getItem('staf-theme') ?? undefined
  } catch {
    // A sandboxed frame has no storage.
  }
  document.documentElement.dataset.theme = theme ?? 'system'
  return theme ?? 'system'
}

/** Each total is a switch that narrows the list to its outcome. */
export function createTotals(chosen: Set<Outcome>, onChange: () => void): View<PageTest[]> {
  let counts = new Map<Outcome, number>()
  const switches = OUTCOMES.map((outcome) => {
    const toggle = (): void => {
      if (!chosen.delete(outcome)) chosen.add(outcome)
      draw()
      onChange()
    }
    const amount = h('b')
    const element = button({ class: `total ${outcome}` }, toggle, outcomeMark(outcome), amount, outcomeName(outcome))
    return { outcome, amount, element }
  })
  const shares = h('div', { class: 'shares' })

  function draw(): void {
    for (const { outcome, amount, element } of switches) {
      amount.textContent = (counts.get(outcome) ?? 0).toLocaleString('en')
      element.setAttribute('aria-label', `${amount.textContent} ${outcomeName(outcome)}`)
      element.setAttribute('aria-pressed', `${chosen.has(outcome)}`)
      element.disabled = !counts.has(outcome) && !chosen.has(outcome)
    }
    shares.replaceChildren(
      ...[...counts].map(([tone, amount]) => h('i', { class: tone, style: `flex-grow:${amount}` })),
    )
  }

  const buttons = switches.map(({ element }) => element)
  return {
    element: h('div', {}, h('div', { class: 'totals' }, buttons), shares),
    update(tests) {
      counts = new Map(tally(tests))
      draw()
    },
  }
}

export function createNotices(): View<Shown> {
  const element = h('div', { class: 'notices' })
  let drawn = ''
  return {
    element,
    update({ run, tests }) {
      const excused = tests.filter(({ excuse, outcome, failsRun }) => excuse && isFailure(outcome) && !failsRun)
      const excuses = [...groupBy(excused, ({ excuse }) => excuse?.heading)].map(
        ([heading, { length }]) => `${heading} do not fail the run: ${counted(length, 'test')}.`,
      )
      const texts = [...excuses, ...run.notices]
      const content = JSON.stringify([texts, run.errors])
      if (content === drawn) return
      drawn = content
      const errors = paged(run.errors, 20, (error, index) => {
        const summary = [outcomeMark('broken'), h('span', { class: 'title' }, error.title)]
        return foldable('group run-error', summary, () => [errorView({ ...error, title: '' })], index < MAX_OPEN_ERRORS)
      })
      setChildren(element, [
        texts.length > 0 && paged(texts, 5, (text) => h('p', { class: 'notice' }, text)),
        run.errors.length > 0 && errors,
      ])
    },
  }
}

/** The causes of the run's failures, whatever the list below is narrowed to. */
export function createProblems(host: PageHost): View<PageTest[]> {
  const [heading, list] = [h('h2'), createTestList(host, true)]
  const element = h('section', { class: 'problems' }, heading, list.element)
  return {
    element,
    update(tests) {
      const failed = tests.filter(({ outcome, failsRun }) => failsRun || isFailure(outcome))
      const causes = groupTests(failed, 'cause')
      element.hidden = causes.length === 0
      heading.textContent = counted(causes.length, 'cause')
      list.update(causes)
    },
  }
}
