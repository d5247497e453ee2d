/** Builds the report from the data in its file, and keeps the list in step with the controls and the address. */
import type { PageData } from '../page-data'
import { button, type Child, h, select } from './dom'
import { counted, OUTCOMES } from './marks'
import { header, notices, totals } from './overview'
import { createSearch, groupings, groupTests, SORTS, sortTests } from './selection'
import { testList } from './test-list'
import { createTimeline } from './timeline'

/** Long enough that a half-typed filter is not reported as a mistake. */
const TYPING_PAUSE = 200

const data: PageData = JSON.parse(document.getElementById('run')?.textContent ?? '')
const address = new URLSearchParams(location.hash.slice(1))
const groupOptions = groupings(data.tests)
const fromAddress = (key: string, options: [string, string][]): string | undefined =>
  options.find(([value]) => value === address.get(key))?.[0]
const view = {
  group: fromAddress('group', groupOptions) ?? (data.causes.length > 0 ? 'cause' : 'file'),
  sort: fromAddress('sort', SORTS) ?? 'outcome',
}
const outcomes = new Set(OUTCOMES.filter((outcome) => address.get('outcomes')?.split(',').includes(outcome)))
const search = createSearch(data.tests)
const timeline = createTimeline(data)
const box = h('input', {
  type: 'search',
  'aria-label': 'Filter',
  'aria-describedby': 'advice',
  placeholder: 'Filter, as in: smoke and not slow   owner = web   testName ~ login   duration > 2s',
  spellcheck: 'false',
  value: address.get('filter') ?? '',
})
const advice = h('div', { id: 'advice', role: 'status' })
const shownCount = h('span', { class: 'dim shown', 'aria-live': 'polite' })
const list = h('div', { id: 'tests' })
let found = data.tests
let typing: number | undefined

/** A filter that does not parse leaves the list as it was. */
function applyFilter(): void {
  let lines: Child[]
  let isValid = true
  try {
    const result = search(box.value)
    found = result.found
    lines = result.warnings.map((warning) => h('p', {}, warning))
  } catch (error) {
    lines = [h('pre', {}, (error as Error).message)]
    isValid = false
  }
  box.setAttribute('aria-invalid', `${!isValid}`)
  advice.replaceChildren(lines.length > 0 ? h('div', { class: 'notice' }, lines, nameSearch()) : '')
  render()
}

/** Plain words are more often part of a name than a mistyped filter. */
function nameSearch(): Child {
  const words = box.value.trim()
  if (!/^[\p{L}\p{N}_ -]+$/u.test(words)) return undefined
  const searchNames = (): void => {
    box.value = `testName ~ '${words}' or testClassName ~ '${words}'`
    box.focus()
    applyFilter()
  }
  return button({}, searchNames, `Search names for "${words}"`)
}

function render(): void {
  const tests = outcomes.size === 0 ? found : found.filter(({ outcome }) => outcomes.has(outcome))
  const groups = groupTests(sortTests(tests, view.sort), view.group, data)
  const empty = h('p', { class: 'empty' }, data.tests.length > 0 ? 'No test matches.' : 'The run had no tests.')
  list.replaceChildren(tests.length > 0 ? testList(groups, data.files, view.group !== 'cause') : empty)
  shownCount.textContent = `${tests.length.toLocaleString('en')} of ${counted(data.tests.length, 'test')}`
  timeline?.highlight(tests)
  const state = Object.entries({ filter: box.value, outcomes: [...outcomes].join(), ...view })
  try {
    history.replaceState(null, '', `#${new URLSearchParams(state.filter(([, value]) => value !== ''))}`)
  } catch {
    // A sandboxed frame may not change its address, and the page works without.
  }
}

const choose = (key: keyof typeof view) => (value: string) => {
  view[key] = value
  render()
}

box.addEventListener('input', () => {
  clearTimeout(typing)
  typing = window.setTimeout(applyFilter, TYPING_PAUSE)
})
document.addEventListener('keydown', (event) => {
  if (event.key !== '/' || event.target === box || event.ctrlKey || event.metaKey) return
  event.preventDefault()
  box.focus()
})

const controls = h(
  'div',
  { class: 'controls' },
  box,
  select('Group by', groupOptions, view.group, choose('group')),
  select('Sort', SORTS, view.sort, choose('sort')),
  shownCount,
)
const top = [header(data), totals(data, outcomes, render), ...notices(data), timeline?.element]
applyFilter()
document.getElementById('report')?.replaceWith(h('main', {}, top, controls, advice, list))
