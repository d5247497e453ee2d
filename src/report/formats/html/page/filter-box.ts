/** The box that narrows the list. It takes a filter, or plain words to look for in the tests' names. */
import { qualifiedName } from '../../../../base/model/definition'
import { parseFilter } from '../../../../core/plan/filter/filter'
import { testDuration, testTitle } from '../../../text/summary'
import type { PageTest } from '../page-data'
import { type Child, h } from './dom'

interface FilterBox {
  input: HTMLInputElement
  advice: HTMLElement
  /** Applies what is in the box now. While that does not parse, the last filter that did stays in force. */
  apply(tests: PageTest[]): PageTest[]
  isValid(): boolean
}

interface Search {
  found: PageTest[]
  warnings: string[]
}

/** Long enough that a half-typed filter is not reported as a mistake. */
const DEBOUNCE_MS = 200
const OPERATOR = /[=<>~()]/

export function createFilterBox(onChange: () => void): FilterBox {
  const input = h('input', {
    type: 'search',
    'aria-label': 'Filter',
    'aria-describedby': 'advice',
    placeholder: 'Words of a name, or a filter: smoke and not slow   owner = web   duration > 2s',
    spellcheck: 'false',
  })
  const advice = h('div', { id: 'advice', role: 'status' })
  let lastValid = ''
  let timer: number | undefined
  input.addEventListener('input', () => {
    clearTimeout(timer)
    timer = window.setTimeout(onChange, DEBOUNCE_MS)
  })
  document.addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    input.focus()
  })

  function advise(isValid: boolean, ...lines: Child[]): void {
    input.setAttribute('aria-invalid', `${!isValid}`)
    const notice = h('div', { class: 'notice' }, lines)
    if (notice.textContent !== advice.textContent) advice.replaceChildren(lines.length > 0 ? notice : '')
  }

  return {
    input,
    advice,
    isValid: () => input.getAttribute('aria-invalid') !== 'true',
    apply(tests) {
      try {
        const { found, warnings } = search(tests, input.value.trim())
        lastValid = input.value.trim()
        advise(true, ...warnings.map((warning) => h('p', {}, warning)))
        return found
      } catch (error) {
        advise(false, h('pre', {}, (error as Error).message))
        return search(tests, lastValid).found
      }
    },
  }
}

/** Text with no operator may be a filter of tags, such as `smoke and not slow`, or words of a name. */
function search(tests: PageTest[], text: string): Search {
  if (text === '') return { found: tests, warnings: [] }
  const exact = tests.filter((test) => printedNames(test).includes(text))
  if (exact.length > 0) return { found: exact, warnings: [] }
  const words = text.toLowerCase().split(/\s+/)
  const named = (): PageTest[] =>
    tests.filter((test) => {
      const title = printedNames(test).join(' ').toLowerCase()
      return words.every((word) => title.includes(word))
    })
  let filtered: Search
  try {
    filtered = applyFilter(tests, text)
  } catch (error) {
    const found = named()
    if (found.length === 0 && OPERATOR.test(text)) throw error
    return { found, warnings: [] }
  }
  const isKnownFilter = filtered.warnings.length === 0
  if (isKnownFilter && (OPERATOR.test(text) || words.length > 1)) return filtered
  if (OPERATOR.test(text) && filtered.found.length > 0) return filtered
  const found = new Set([...named(), ...(isKnownFilter ? filtered.found : [])])
  return found.size > 0 ? { found: tests.filter((test) => found.has(test)), warnings: [] } : filtered
}

/** Each way in which staf names a test, so that one can be pasted from the console. */
function printedNames(test: PageTest): string[] {
  return [test.id, test.repeatOf ?? '', qualifiedName(test), testTitle(test), `${test.file}:${test.line}`]
}

/** A test's own property beats a fact of the same name. */
function applyFilter(tests: PageTest[], text: string): Search {
  const filter = parseFilter(text)
  const facts = tests.map((test) => ({
    testName: test.name,
    testClassName: test.className,
    file: test.file,
    outcome: test.outcome,
    duration: testDuration(test),
    attempts: test.attempts.filter(({ excused }) => !excused).length,
    error: test.cause && test.note,
    change: test.change,
    knownIssue: test.knownIssue !== undefined,
    quarantined: test.quarantine !== undefined,
    ...test.properties,
  }))
  return { found: tests.filter((_, index) => filter.matches(facts[index] ?? {})), warnings: filter.warnings(facts) }
}
