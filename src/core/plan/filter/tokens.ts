/** Splits a filter into tokens, and points at the place of a mistake. */
import { UsageError } from '../../../base/errors/usage-error'
import { processMask } from '../../../base/values/mask'

export interface Token {
  kind: 'word' | 'quoted' | 'pattern' | 'symbol' | 'end'
  /** Without quotes and escapes. A pattern keeps its slashes and flags. */
  text: string
  /** Counts from 0. */
  at: number
}

const SPACE = /\s*/y
const SYMBOL = /&&|\|\||==(?!=)|!=(?!=)|!~|<=|>=|[(),!~]|<(?!>)|>|=(?![=<>~])/y
const WORD = /[^\s(),!~<>=&|'"]+/y
const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/sy
const PATTERN = /\/(?:[^/\\[]|\\.|\[(?:[^\]\\]|\\.)*\])+\/\w*/sy
const MISTYPED_OPERATOR = /[!=]==|=[<>~]|<>|[&|]/y
const INTENDED_OPERATORS: Record<string, string> = {
  '===': '=',
  '!==': '!=',
  '<>': '!=',
  '=<': '<=',
  '=>': '>=',
  '=~': '~',
  '&': 'and',
  '|': 'or',
}

/** How much of a long filter is shown on each side of a mistake. */
const CONTEXT_LENGTH = 50

export function filterError(filter: string, at: number, problem: string): UsageError {
  // Masked before it is cut, since half a secret is not recognised. A mistake inside a secret points at its label.
  const { mask } = processMask()
  const [shown, start] = [mask(filter), mask(filter.slice(0, at))]
  let cut = 0
  while (cut < start.length && start[cut] === shown[cut]) cut++
  const oneLine = (text: string): string => text.replace(/[\s\p{Cc}]/gu, ' ')
  const before = (cut > CONTEXT_LENGTH ? '...' : '') + oneLine(shown.slice(Math.max(0, cut - CONTEXT_LENGTH), cut))
  const after = oneLine(shown.slice(cut, cut + CONTEXT_LENGTH)) + (shown.length > cut + CONTEXT_LENGTH ? '...' : '')
  const caret = `${' '.repeat([...before].length)}^`
  return new UsageError(`The filter does not parse at position ${at + 1}: ${problem}\n  ${before}${after}\n  ${caret}`)
}

export function tokenize(filter: string): Token[] {
  const tokens: Token[] = []
  let at = 0
  const peek = (shape: RegExp): string | undefined => {
    shape.lastIndex = at
    return shape.exec(filter)?.[0]
  }
  const read = (kind: Token['kind'], shape: RegExp, problem: () => string): void => {
    const source = peek(shape)
    if (source === undefined) throw filterError(filter, at, problem())
    tokens.push({ kind, at, text: kind === 'quoted' ? source.slice(1, -1).replace(/\\(['"\\])/g, '$1') : source })
    at += source.length
  }
  const mistypedOperator = (): string => {
    const typed = peek(MISTYPED_OPERATOR) as string
    return `"${typed}" is no operator. Did you mean "${INTENDED_OPERATORS[typed]}"?`
  }
  for (;;) {
    at += (peek(SPACE) as string).length
    const first = filter[at]
    if (first === undefined) return [...tokens, { kind: 'end', text: '', at }]
    const last = tokens.at(-1)
    // Only a match takes a pattern, so that `route = /cart` needs no quotes.
    if (first === '/' && last?.kind === 'symbol' && last.text.endsWith('~')) {
      read('pattern', PATTERN, () => 'this pattern is never closed. End it with "/", or put plain text in quotes.')
    } else if (first === "'" || first === '"') {
      read('quoted', QUOTED, () => `this quote is never closed. Add the closing ${first}.`)
    } else if (peek(WORD)) read('word', WORD, mistypedOperator)
    else read('symbol', SYMBOL, mistypedOperator)
  }
}
