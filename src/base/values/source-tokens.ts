/**
 * Reads source code as tokens, so that strings and comments are never taken for code. It is not a full parser, because
 * it runs for every test, and also in browsers.
 */
import jsTokens from 'js-tokens'

export const OPENING_BRACKETS = ['(', '[', '{']
export const CLOSING_BRACKETS = [')', ']', '}']

export function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn)
}

/** All the tokens of a function or a class, without comments and white space. */
export function tokensOf(fn: unknown): string[] {
  return new Tokens(sourceOf(fn)).slice(0, Infinity).read
}

/** Whether these tokens follow one another at `index`. */
export function hasTokensAt(tokens: readonly string[], index: number, ...wanted: string[]): boolean {
  return wanted.every((token, offset) => tokens[index + offset] === token)
}

/** Tokens are read on demand, since most callers need only the parameters. */
export class Tokens {
  readonly read: string[] = []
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

  slice(start: number, end: number): Tokens {
    const part = new Tokens('')
    this.at(end)
    for (const token of this.read.slice(start, end)) part.read.push(token)
    return part
  }

  /** The index after the token at `index`, or after its whole group if it opens one. */
  after(index: number): number {
    let [next, depth] = [index, 0]
    do {
      const token = this.at(next++)
      if (token === undefined) break
      if (OPENING_BRACKETS.includes(token)) depth++
      else if (CLOSING_BRACKETS.includes(token)) depth--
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

/** Whether the function's source holds `owner.member`, for one of the owners. */
export function readsMember(fn: object, owners: readonly string[], member: string): boolean {
  const isUse = (token: string, at: number, tokens: string[]): boolean =>
    token === member && owners.includes(tokens[at - 2] as string) && tokens[at - 1]?.at(-1) === '.'
  const source = sourceOf(fn)
  return source.includes(member) && owners.some((owner) => source.includes(owner)) && tokensOf(fn).some(isUse)
}
