/** The top of the page: the verdict, the totals, and the errors that belong to no test. */
import { formatDuration } from '../../../model/duration'
import type { Outcome } from '../../../model/events'
import { isFailure } from '../../../model/run-record'
import type { PageData } from '../page-data'
import { button, type Child, foldable, h, paged, select } from './dom'
import { counted, OUTCOMES, outcomeMark, outcomeName } from './marks'
import { errorView } from './test-detail'

const THEMES = ['System', 'Light', 'Dark'].map((name): [string, string] => [name.toLowerCase(), name])
const MOST_OPEN = 3

export function header(data: PageData): HTMLElement {
  const started = new Date(data.startedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })
  const facts = [counted(data.tests.length, 'test'), formatDuration(data.duration), ...data.facts, started]
  const theme = select('Theme', THEMES, 'system', (value) => document.documentElement.setAttribute('data-theme', value))
  const verdict = h('h1', { class: data.passed ? 'passed' : 'failed' }, `Run ${data.passed ? 'passed' : 'failed'}`)
  const env = h('span', { class: 'env', title: 'Environment' }, data.env)
  return h('header', {}, verdict, env, h('span', { class: 'dim run-facts' }, facts.join(' · ')), theme)
}

/** Each total is a switch that narrows the list to its outcome. */
export function totals({ summary }: PageData, chosen: Set<Outcome>, onChange: () => void): HTMLElement {
  const switches = OUTCOMES.map((outcome) => {
    const toggle = (): void => {
      if (!chosen.delete(outcome)) chosen.add(outcome)
      element.setAttribute('aria-pressed', `${chosen.has(outcome)}`)
      onChange()
    }
    const [amount, name] = [summary[outcome].toLocaleString('en'), outcomeName(outcome)]
    const attributes = {
      class: `total ${outcome}`,
      'aria-label': `${amount} ${name}`,
      'aria-pressed': `${chosen.has(outcome)}`,
    }
    const element = button(attributes, toggle, outcomeMark(outcome), h('b', {}, amount), name)
    element.disabled = summary[outcome] === 0 && !chosen.has(outcome)
    return element
  })
  const shares = OUTCOMES.filter((outcome) => summary[outcome] > 0).map((outcome) =>
    h('i', { class: outcome, style: `flex-grow:${summary[outcome]}` }),
  )
  return h('div', {}, h('div', { class: 'totals' }, switches), h('div', { class: 'shares' }, shares))
}

export function notices(data: PageData): Child[] {
  const excused = data.tests.filter(({ quarantine, outcome }) => quarantine !== undefined && isFailure(outcome)).length
  const quarantine = `${counted(excused, 'failure')} in quarantine ${excused === 1 ? 'does' : 'do'} not fail the run.`
  const texts = [...(excused > 0 ? [quarantine] : []), ...data.notices]
  const errors = paged(data.errors, 20, (error, index) => {
    const summary = [outcomeMark('broken'), h('span', { class: 'title' }, error.title)]
    return foldable('group run-error', summary, () => [errorView({ ...error, title: '' })], index < MOST_OPEN)
  })
  return [
    texts.length > 0 && paged(texts, 5, (text) => h('p', { class: 'notice' }, text)),
    data.errors.length > 0 && errors,
  ]
}
