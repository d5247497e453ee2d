/** The top of the page: the verdict, the totals, and the errors that belong to no test. */
import type { Outcome } from '../../../../base/model/events'
import { isFailure } from '../../../../base/model/run-record'
import { formatDuration } from '../../../../base/values/duration'
import { type PageRun, type PageTest, VERDICTS } from '../page-data'
import { button, foldable, h, select, setChildren } from './dom'
import { paged, type View } from './keyed-list'
import { counted, OUTCOMES, outcomeMark, outcomeName, tally } from './marks'
import { errorView } from './test-detail'

interface Shown {
  run: PageRun
  tests: PageTest[]
}

const THEMES = ['System', 'Light', 'Dark'].map((name): [string, string] => [name.toLowerCase(), name])
const MAX_OPEN_ERRORS = 3

export function createHeader(): View<Shown> {
  const theme = select('Theme', THEMES, 'system', (value) => document.documentElement.setAttribute('data-theme', value))
  const verdict = h('h1', { 'aria-live': 'polite' })
  const env = h('span', { class: 'env', title: 'Environment' })
  const facts = h('span', { class: 'dim run-facts' })
  return {
    element: h('header', {}, verdict, env, facts, theme),
    update({ run }) {
      const started = new Date(run.startedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })
      const known = [counted(run.testCount, 'test'), formatDuration(run.duration), ...run.facts, started]
      verdict.className = run.state
      if (verdict.textContent !== VERDICTS[run.state]) verdict.textContent = VERDICTS[run.state]
      env.textContent = run.env
      env.hidden = run.env === ''
      facts.textContent = run.state === 'none' ? '' : known.join(' · ')
    },
  }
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
      const excused = tests.filter(({ quarantine, outcome }) => quarantine !== undefined && isFailure(outcome)).length
      const quarantine = `${counted(excused, 'failure')} in quarantine ${excused === 1 ? 'does' : 'do'} not fail the run.`
      const texts = [...(excused > 0 ? [quarantine] : []), ...run.notices]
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
