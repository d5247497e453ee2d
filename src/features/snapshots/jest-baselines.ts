/** Reads the `.snap` file that Jest or Vitest wrote for a test file, so that a suite keeps its baselines when it moves. */
import { resolve } from 'node:path'
import { currentAttempt } from '../../base/globals/current-attempt'
import { sum } from '../../base/values/collections'
import { decodeText } from '../../base/values/decode-text'
import { memoize } from '../../base/values/functions'
import { type Baseline, readIfPresent } from './baseline'
import { baselineFolder } from './baseline-names'

const ENTRY = /^exports\[`((?:[^`\\]|\\.)*)`] = `((?:[^`\\]|\\.)*)`;?$/gms

/** Jest and Vitest number a test's inline snapshots along with the others. */
const inlineCounts = new WeakMap<object, number>()

/** Their numbers continue across tests with equal titles. This holds each test's count, by file and key. */
const takenByKey = new Map<string, Map<string, number>>()

export function countInlineSnapshot(): void {
  const attempt = currentAttempt()
  if (attempt) inlineCounts.set(attempt, (inlineCounts.get(attempt) ?? 0) + 1)
}

export function readJestBaseline(
  { attempt, number, settings }: Baseline,
  hint: string | undefined,
): string | undefined {
  const { file, className, name } = attempt.definition
  const entries = entriesOf(resolve(settings.root, `${baselineFolder(file)}.snap`))
  if (entries.size === 0) return undefined
  const own = number + (hint ? 0 : (inlineCounts.get(attempt) ?? 0))
  for (const title of new Set([name, name.replace(/ \(\d+\)$/, '')])) {
    const titles = [...className.split(' > '), title].filter(Boolean)
    const jestKey = `${titles.join(' ')}${hint ? `: ${hint}` : ''}`
    const vitestKey = [...titles, hint].filter(Boolean).join(' > ')
    const earlier = takenBefore(`${file}::${jestKey}`, name, own)
    // If the first of its title has not run here, its entries cannot be told from this test's.
    if (title !== name && earlier === 0) break
    const entry = entries.get(`${jestKey} ${earlier + own}`) ?? entries.get(`${vitestKey} ${earlier + own}`)
    if (entry !== undefined) return entry
  }
  return undefined
}

/** Notes that the test has taken `count`, and gives the sum of the tests that came to this key before it. */
function takenBefore(key: string, test: string, count: number): number {
  const taken = takenByKey.get(key) ?? new Map<string, number>()
  takenByKey.set(key, taken.set(test, Math.max(count, taken.get(test) ?? 0)))
  return sum([...taken.values()].slice(0, [...taken.keys()].indexOf(test)))
}

/** The file is JavaScript, but is read as text, so that no code in it runs. */
const entriesOf = memoize((file: string): Map<string, string> => {
  const bytes = readIfPresent(file)
  const text = bytes ? decodeText(bytes, file).replaceAll('\r\n', '\n') : ''
  const unescaped = (literal = ''): string => literal.replace(/\\(.)/gs, '$1')
  return new Map([...text.matchAll(ENTRY)].map(([, key, value]) => [unescaped(key), `${unescaped(value).trim()}\n`]))
})
