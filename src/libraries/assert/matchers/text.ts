/** Matchers for strings. */
// biome-ignore-all lint/complexity/noArguments: a rest parameter would let further arguments compile

import { requireArgument, requireAtMost, requireOptions } from '../arguments'
import { describeValue } from '../describe-value'
import { cannotSearch, valueMatcher } from '../matcher'
import type { Matcher } from '../mismatch'

/** Each is on unless it is set to false. */
export interface SimilarityOptions {
  ignoreCase?: boolean
  ignoreSpacing?: boolean
  ignoreQuotes?: boolean
}

export function startsWith(prefix: string): Matcher<string> {
  requireAtMost(1, 'startsWith', arguments)
  requireArgument(typeof prefix === 'string', 'startsWith', 'a string', prefix)
  return textMatcher('that starts with', prefix, (actual) => actual.startsWith(prefix))
}

export function endsWith(suffix: string): Matcher<string> {
  requireAtMost(1, 'endsWith', arguments)
  requireArgument(typeof suffix === 'string', 'endsWith', 'a string', suffix)
  return textMatcher('that ends with', suffix, (actual) => actual.endsWith(suffix))
}

export function matches(pattern: RegExp): Matcher<string> {
  requireAtMost(1, 'matches', arguments)
  requireArgument(pattern instanceof RegExp, 'matches', 'a RegExp (for plain text, use includes)', pattern)
  // Unlike `test`, `search` keeps no position between calls on a global pattern.
  return textMatcher('that matches', pattern, (actual) => actual.search(pattern) >= 0)
}

export function similarTo(text: string, options: SimilarityOptions = {}): Matcher<string> {
  requireAtMost(2, 'similarTo', arguments)
  requireArgument(typeof text === 'string', 'similarTo', 'a string', text)
  requireOptions('similarTo', options, ['ignoreCase', 'ignoreSpacing', 'ignoreQuotes'])
  const wanted = simplified(text, options)
  return textMatcher('similar to', text, (actual) => simplified(actual, options) === wanted)
}

function simplified(text: string, options: SimilarityOptions): string {
  const { ignoreCase = true, ignoreSpacing = true, ignoreQuotes = true } = options
  let result = ignoreCase ? text.toLowerCase() : text
  if (ignoreQuotes) result = result.replace(/['`‘’‚‛“”„‟«»‹›]/g, '"')
  if (!ignoreSpacing) return result
  // A gap between two words still counts: "now here" is not "nowhere".
  return result.replace(/\s+/g, ' ').replace(/(?<![\p{L}\p{M}\p{N}]) | (?![\p{L}\p{M}\p{N}])/gu, '')
}

function textMatcher(words: string, operand: unknown, test: (actual: string) => boolean): Matcher {
  return valueMatcher(
    () => `a string ${words} ${describeValue(operand)}`,
    (actual, fail) => {
      if (typeof actual !== 'string') return cannotSearch(actual, fail)
      return test(actual) ? undefined : fail()
    },
  )
}
