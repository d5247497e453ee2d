/**
 * Parses a filter into a tree.
 *
 *   filter    = [ any ]
 *   any       = all { ("or" | "||") all }
 *   all       = term { ("and" | "&&") term }
 *   term      = ("not" | "!") term | "(" any ")" | condition
 *   condition = text
 *             | text ("=" | "==" | "!=" | "<" | "<=" | ">" | ">=") text
 *             | text ("~" | "!~") ("/" pattern "/" flags | text)
 *             | text [ "not" ] "in" "(" text { "," text } ")"
 *   text      = word | "'" characters "'" | '"' characters '"'
 */

import { UsageError } from '../../../base/errors/usage-error'
import { escapeRegExp, shorten } from '../../../base/values/plain-text'
import { filterError, type Token, tokenize } from './tokens'

const MAX_FILTER_LENGTH = 10_000
const MAX_FILTER_DEPTH = 50

const ORDERS = ['<', '<=', '>', '>='] as const
const KEYWORDS = ['and', 'or', 'not', 'in']

export type OrderOperator = (typeof ORDERS)[number]

export type Condition =
  | { kind: 'word'; name: string }
  | { kind: 'oneOf'; name: string; values: string[] }
  | { kind: 'order'; name: string; order: OrderOperator; value: string }
  | { kind: 'match'; name: string; pattern: RegExp }

export type Expression = Condition | { kind: 'all' | 'any'; parts: Expression[] } | { kind: 'not'; part: Expression }

export function parseExpression(filter: string): Expression {
  if (filter.length > MAX_FILTER_LENGTH) {
    throw new UsageError(
      `The filter has ${filter.length} characters, and the limit is ${MAX_FILTER_LENGTH}. Give the tests a tag, or choose them in \`schedule\`.`,
    )
  }
  return new Parser(filter).parse()
}

class Parser {
  private readonly tokens: Token[]
  private index = 0

  constructor(private readonly filter: string) {
    this.tokens = tokenize(filter)
  }

  parse(): Expression {
    if (this.atEnd()) return { kind: 'all', parts: [] }
    const expression = this.any(0)
    if (this.atEnd()) return expression
    if (this.nextIs(')')) this.fail('this ")" closes nothing. Remove it, or add a "(".')
    return this.missingOperator()
  }

  private any(depth: number): Expression {
    const parts = [this.all(depth)]
    while (this.accept('or', '||')) parts.push(this.all(depth))
    return { kind: 'any', parts }
  }

  private all(depth: number): Expression {
    const parts = [this.term(depth)]
    while (this.accept('and', '&&')) parts.push(this.term(depth))
    return { kind: 'all', parts }
  }

  private term(depth: number): Expression {
    if (!this.nextIs('not', '!', '(')) return this.condition()
    if (depth === MAX_FILTER_DEPTH) this.fail(`it nests deeper than the limit of ${MAX_FILTER_DEPTH} levels.`)
    const opening = this.take()
    if (opening.text !== '(') return { kind: 'not', part: this.term(depth + 1) }
    const inner = this.any(depth + 1)
    if (this.accept(')')) return inner
    return this.atEnd() ? this.neverClosed(opening) : this.missingOperator()
  }

  private condition(): Expression {
    if (this.nextIs(...KEYWORDS))
      this.fail(`expected a tag or a property, but found ${this.found()}. Remove or quote it.`)
    const name = this.text('a tag or a property')
    const order = ORDERS.find((each) => this.accept(each))
    if (order) return { kind: 'order', name, order, value: this.value() }
    if (this.accept('=', '==')) return { kind: 'oneOf', name, values: [this.value()] }
    if (this.accept('!=')) return { kind: 'not', part: { kind: 'oneOf', name, values: [this.value()] } }
    if (this.accept('~')) return { kind: 'match', name, pattern: this.pattern() }
    if (this.accept('!~')) return { kind: 'not', part: { kind: 'match', name, pattern: this.pattern() } }
    if (this.accept('in')) return { kind: 'oneOf', name, values: this.list() }
    if (this.nextIs('not') && isOneOf(this.tokens[this.index + 1] as Token, ['in'])) {
      this.index += 2
      return { kind: 'not', part: { kind: 'oneOf', name, values: this.list() } }
    }
    return { kind: 'word', name }
  }

  private list(): string[] {
    const opening = this.next()
    if (!this.accept('(')) this.fail('"in" needs a list in round brackets, as in: owner in (web, ops).')
    const values = [this.text('a value')]
    while (this.accept(',')) values.push(this.text('a value'))
    if (this.accept(')')) return values
    if (this.atEnd()) this.neverClosed(opening)
    return this.fail(`expected "," or ")", but found ${this.found()}. Put a value with spaces in quotes.`)
  }

  private pattern(): RegExp {
    if (this.next().kind !== 'pattern') return new RegExp(escapeRegExp(this.value()), 'i')
    const { text, at } = this.take()
    const end = text.lastIndexOf('/')
    try {
      // With `g` or `y`, one test's match would move the start of the next one's.
      return new RegExp(text.slice(1, end), text.slice(end + 1).replace(/[gy]/g, ''))
    } catch (error) {
      const reason = (error as Error).message.split(': ').at(-1)
      throw filterError(this.filter, at, `this is no regular expression (${reason}). Put plain text in quotes.`)
    }
  }

  private value(): string {
    if (this.nextIs('and', 'or', 'not'))
      this.fail(`expected a value, but found ${this.found()}. Quote it if it is one.`)
    return this.text('a value')
  }

  private text(expected: string): string {
    const { kind } = this.next()
    if (kind === 'word' || kind === 'quoted') return this.take().text
    const previous = this.tokens[this.index - 1]
    const place = previous ? `after "${previous.text}"` : 'before it'
    return this.fail(`expected ${expected}, but found ${this.found()}. Add one ${place}.`)
  }

  private missingOperator(): never {
    const fix = this.nextIs(',')
      ? 'Use "or" to choose either side.'
      : 'Join conditions with one of them, and put text with spaces or signs in quotes.'
    return this.fail(`expected "and" or "or", but found ${this.found()}. ${fix}`)
  }

  private neverClosed(opening: Token): never {
    throw filterError(this.filter, opening.at, 'this "(" is never closed. Add a ")".')
  }

  private fail(problem: string): never {
    throw filterError(this.filter, this.next().at, problem)
  }

  private found(): string {
    return this.atEnd() ? 'the end' : JSON.stringify(shorten(this.next().text, 40))
  }

  private next(): Token {
    return this.tokens[this.index] as Token
  }

  private take(): Token {
    return this.tokens[this.index++] as Token
  }

  private atEnd(): boolean {
    return this.next().kind === 'end'
  }

  private nextIs(...operators: string[]): boolean {
    return isOneOf(this.next(), operators)
  }

  private accept(...operators: string[]): boolean {
    const seen = this.nextIs(...operators)
    if (seen) this.index++
    return seen
  }
}

function isOneOf(token: Token, operators: string[]): boolean {
  return token.kind !== 'quoted' && operators.includes(token.text.toLowerCase())
}
