/** The top of the page: the verdict, the totals, the errors that belong to no test, and the causes of failures. */
import type { Outcome } from '../../../../base/model/events'
import { isFailure } from '../../../../base/model/run-record'
import { groupBy } from '../../../../base/values/collections'
import { formatDuration } from '../../../../base/values/duration'
import { unlessThrows } from '../../../../base/values/functions'
import { gateLines, systemName } from '../../../text/summary'
import { type PageData, type PageRun, type PageTest, VERDICTS } from '../page-data'
import { button, type Child, foldable, h, notice, outsideLink, select, setChildren } from './dom'
import type { PageHost } from './host'
import { paged, type View } from './keyed-list'
import { counted, OUTCOMES, outcomeMark, outcomeName, tally } from './marks'
import { causeGroup, type Group } from './selection'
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
      env.textContent = systemName(run)
      env.hidden = run.env === ''
      facts.textContent = run.startedAt && `${run.title ? 'Last run: ' : ''}${known.join(' · ')}`
    },
  }
}

/** Applies the theme that is given, or else the one that was chosen before. */
function useTheme(chosen?: string): string {
  // A sandboxed frame has no storage.
  if (chosen) unlessThrows(() => localStorage.setItem('staf-theme', chosen))
  const theme = chosen ?? unlessThrows(() => localStorage.getItem('staf-theme')) ?? 'system'
  document.documentElement.dataset.theme = theme
  return theme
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
    const bars = [...counts].map(([tone, amount]) => h('i', { class: tone, style: `flex-grow:${amount}` }))
    shares.replaceChildren(...bars)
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

export function createGateResult(): View<Shown> {
  const element = h('p')
  return {
    element,
    update({ run: { gate } }) {
      element.hidden = !gate
      element.className = gate ? `notice gate ${gate.passed ? 'passed' : 'failed'}` : ''
      element.textContent = gate ? gateLines(gate).join('\n') : ''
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
        ([heading, { length }]) =>
          `${heading} do not fail the run${run.gate ? ', but a rule of the gate counts them' : ''}: ${counted(length, 'test')}.`,
      )
      const texts = [...excuses, ...run.notices]
      const content = JSON.stringify([texts, run.errors])
      if (content === drawn) return
      drawn = content
      const errors = paged(run.errors, 20, (error, index) => {
        const summary = [outcomeMark('broken'), h('span', { class: 'title' }, error.title)]
        return foldable('group run-error', summary, () => [errorView({ ...error, title: '' })], index < MAX_OPEN_ERRORS)
      })
      setChildren(element, [texts.length > 0 && paged(texts, 5, notice), run.errors.length > 0 && errors])
    },
  }
}

/** The causes of the run's failures, whatever the list below is narrowed to. */
export function problemsView({ problems, tests }: PageData, host: PageHost): Child {
  const byId = new Map(tests.map((test) => [test.id, test]))
  const groups = problems.causes.map(({ ids, isNew, excuse, facts, links }, index): Group => {
    const members = ids.map((id) => byId.get(id) as PageTest)
    const group = causeGroup(`${index}`, members)
    const tags = [isNew && h('span', { class: 'tag new' }, 'new'), excuse && h('span', { class: 'tag excuse' }, excuse)]
    const text = [...facts, ...(group.about ?? [])].filter(Boolean).join(' · ')
    // A ticket is linked where it is named, and other links follow.
    const words = text.split(/(,? )/)
    const named = words.map((word) => outsideLink(links.find((link) => link.text === word)?.url, word))
    const others = links.flatMap(({ url, text }) => (words.includes(text) ? [] : [' · ', outsideLink(url, text)]))
    return { ...group, about: [...tags, ...named, ...others] }
  })
  const list = createTestList(host, true)
  list.update(groups)
  return groups.length > 0 && h('section', { class: 'problems' }, h('h2', {}, problems.title), list.element)
}
