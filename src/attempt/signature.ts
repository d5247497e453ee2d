/** Reads a function's source text for what it asks for: the names it destructures, and what it returns. */
import jsTokens from 'js-tokens'
import type { Ask } from '../model/definition'
import type { AnyFunction } from '../model/values'

export type FirstParameter =
  | { kind: 'none' }
  | { kind: 'name'; name: string }
  | { kind: 'rest' }
  /** `nested` holds the names destructured from a key's own pattern, as in `{ provided: { api } }`. */
  | { kind: 'pattern'; asks: Ask[]; nested: Map<string, Ask[]> }

const NONE: FirstParameter = { kind: 'none' }
export const NO_ASKS: readonly Ask[] = []

const OPENERS = new Set(['(', '[', '{'])
const CLOSERS = new Set([')', ']', '}'])
const BLOCK_KEYWORDS = new Set(['if', 'for', 'await', 'while', 'switch', 'catch', 'with'])

function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn)
}

/** Tokens are read on demand, since most questions end with the parameters. */
class Tokens {
  private readonly read: string[] = []
  private readonly rest: Iterator<{ type: string; value: string }>

  constructor(source: string) {
    this.rest = jsTokens(source)[Symbol.iterator]()
  }

  at(index: number): string | undefined {
    while (this.read.length <= index) {
      const next = this.rest.next()
      if (next.done) return undefined
      if (!/Comment$|^WhiteSpace|^LineTerminator/.test(next.value.type)) this.read.push(next.value.value)
    }
    return this.read[index]
  }

  /** The index after the token at `index`, or after its whole group if it opens one. */
  after(index: number): number {
    let [next, depth] = [index, 0]
    do {
      const token = this.at(next++)
      if (token === undefined) break
      if (OPENERS.has(token)) depth++
      else if (CLOSERS.has(token)) depth--
    } while (depth > 0)
    return next
  }

  /** The index of the first of `wanted` outside any group, from `index` on. */
  find(index: number, ...wanted: string[]): number {
    let next = index
    while (this.at(next) !== undefined && !wanted.includes(this.at(next) as string)) next = this.after(next)
    return next
  }
}

export function firstParameter(fn: AnyFunction): FirstParameter {
  return parameterAt(fn, 0)
}

/** `index` counts from 0. */
export function parameterAt(fn: AnyFunction, index: number): FirstParameter {
  const source = sourceOf(fn)
  if (/^[\w$ *]*\(\)/.test(source)) return NONE
  const tokens = new Tokens(source)
  const start = tokens.find(0, '(', '=>')
  if (tokens.at(start) === '=>') return index === 0 ? { kind: 'name', name: tokens.at(start - 1) as string } : NONE
  let at = start + 1
  for (let passed = 0; passed < index; passed++) {
    at = tokens.find(at, ',', ')')
    if (tokens.at(at) === ',') at++
  }
  const first = tokens.at(at)
  if (first === undefined || first === ')') return NONE
  if (first === '{') return { kind: 'pattern', ...readPattern(tokens, at) }
  return first === '...' || first === '[' ? { kind: 'rest' } : { kind: 'name', name: first }
}

function readPattern(tokens: Tokens, open: number): { asks: Ask[]; nested: Map<string, Ask[]> } {
  const asks: Ask[] = []
  const nested = new Map<string, Ask[]>()
  for (let at = open + 1; tokens.at(at) !== '}' && tokens.at(at) !== undefined; ) {
    const end = tokens.find(at, ',', '}')
    const key = tokens.at(at) as string
    if (key !== '...' && key !== '[') {
      const name = /^['"]/.test(key) ? key.slice(1, -1) : key
      asks.push({ name, optional: tokens.find(at, '=', ',', '}') < end })
      if (tokens.at(at + 1) === ':' && tokens.at(at + 2) === '{') nested.set(name, readPattern(tokens, at + 2).asks)
    }
    at = tokens.at(end) === ',' ? end + 1 : end
  }
  return { asks, nested }
}

/** The names that a body or a fixture destructures. */
export function asksOf(fn: AnyFunction): readonly Ask[] {
  const parameter = firstParameter(fn)
  return parameter.kind === 'pattern' ? parameter.asks : NO_ASKS
}

/** The names that a hook destructures from `{ provided: { ... } }`. */
export function hookAsksOf(hook: unknown): readonly Ask[] {
  const parameter = typeof hook === 'function' ? firstParameter(hook as AnyFunction) : NONE
  return (parameter.kind === 'pattern' && parameter.nested.get('provided')) || NO_ASKS
}

/** Whether the method itself, and not a function inside it, returns a function literal. */
export function returnsFunctionLiteral(method: AnyFunction): boolean {
  const source = sourceOf(method)
  if (!source.includes('return')) return false
  const tokens = new Tokens(source)
  let at = tokens.after(tokens.find(0, '(')) + 1
  while (tokens.at(at) !== undefined) {
    const token = tokens.at(at) as string
    if (token === 'return' && startsFunction(tokens, at + 1)) return true
    if (token === '=>' && tokens.at(at + 1) === '{') at = tokens.after(at + 1)
    else if (token === '(' && opensParameters(tokens, at)) at = tokens.after(tokens.after(at))
    else at++
  }
  return false
}

function opensParameters(tokens: Tokens, at: number): boolean {
  return tokens.at(tokens.after(at)) === '{' && !BLOCK_KEYWORDS.has(tokens.at(at - 1) as string)
}

function startsFunction(tokens: Tokens, start: number): boolean {
  const at = tokens.at(start) === 'async' && tokens.at(start + 1) !== '=>' ? start + 1 : start
  if (tokens.at(at) === 'function') {
    const end = tokens.after(tokens.find(at, '{'))
    return tokens.at(end) !== '(' && tokens.at(end + 1) !== 'call' && tokens.at(end + 1) !== 'apply'
  }
  // esbuild wraps a named function expression in a call that keeps its name.
  if (tokens.at(at) === '__name') return startsFunction(tokens, at + 2)
  return tokens.at(tokens.after(at)) === '=>'
}

/** Whether the class's own constructor names a parameter, with or without a default. */
export function constructorTakesParameter(type: { length: number }): boolean {
  return type.length > 0 || /\bconstructor\s*\(\s*[\w${[]/.test(sourceOf(type))
}
