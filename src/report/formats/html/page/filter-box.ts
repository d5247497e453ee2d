/** The box that narrows the list. It takes a filter, or plain words to look for in the tests' names. */
import { parseFilter } from '../../../../core/plan/filter/filter'
import { testDuration } from '../../../text/summary'
import type { PageTest } from '../page-data'
import { type Child, h } from './dom'

interface FilterBox {
  input: HTMLInputElement
  advice: HTMLElement
  apply(tests: PageTest[]): PageTest[]
}

interface Search {
  found: PageTest[]
  warnings: string[]
}

/** Long enough that a half-typed filter is not reported as a mistake. */
const DEBOUNCE_MS = 200
const OPERATOR = /[=<>~()]/

export function createFilterBox(initial: string, onChange: () => void): FilterBox {
  const input = h('input', {
    type: 'search',
    'aria-label': 'Filter',
    'aria-describedby': 'advice',
    placeholder: 'Words of a name, or a filter: smoke and not slow   owner = web   duration > 2s',
    spellcheck: 'false',
    value: initial,
  })
  const advice = h('div', { id: 'advice', role: 'status' })
  let [typed, lastValid] = [initial, '']
  let timer: number | undefined
  input.addEventListener('input', () => {
    clearTimeout(timer)
    timer = window.setTimeout(() => {
      typed = input.value
      onChange()
    }, DEBOUNCE_MS)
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
    // A filter that does not parse leaves the list as it was.
    apply(tests) {
      try {
        const { found, warnings } = search(tests, typed.trim())
        lastValid = typed.trim()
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
  const words = text.toLowerCase().split(/\s+/)
  const named = (): PageTest[] =>
    tests.filter(({ file, className, name, project = '' }) => {
      const title = `${file} ${className} ${name} ${project}`.toLowerCase()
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
  if (OPERATOR.test(text) || (isKnownFilter && words.length > 1)) return filtered
  const found = new Set([...named(), ...(isKnownFilter ? filtered.found : [])])
  return found.size > 0 ? { found: tests.filter((test) => found.has(test)), warnings: [] } : filtered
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
    quarantined: test.quarantine !== undefined,
    ...test.properties,
  }))
  return { found: tests.filter((_, index) => filter.matches(facts[index] ?? {})), warnings: filter.warnings(facts) }
}
