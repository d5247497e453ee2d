/** Reads the `.snap` file that Jest or Vitest wrote for a test file, so that a suite keeps its baselines when it moves. */
import { resolve } from 'node:path'
import { decodeText } from '../values/decode-text'
import { type Baseline, readIfPresent } from './baseline'
import { baselineFolder } from './baseline-names'

const ENTRY = /^exports\[`((?:[^`\\]|\\.)*)`] = `((?:[^`\\]|\\.)*)`;?$/gms

const files = new Map<string, Map<string, string>>()

export function readJestBaseline(
  { attempt, number, settings }: Baseline,
  hint: string | undefined,
): string | undefined {
  const { file, className, name } = attempt.definition
  const entries = entriesOf(resolve(settings.root, `${baselineFolder(file)}.snap`))
  const titles = [...className.split(' > '), name].filter(Boolean)
  const jestKey = `${titles.join(' ')}${hint ? `: ${hint}` : ''} ${number}`
  const vitestKey = `${[...titles, hint].filter(Boolean).join(' > ')} ${number}`
  return entries.get(jestKey) ?? entries.get(vitestKey)
}

/** The file is JavaScript, but is read as text, so that no code in it runs. */
function entriesOf(file: string): Map<string, string> {
  let entries = files.get(file)
  if (!entries) {
    const bytes = readIfPresent(file)
    const text = bytes ? decodeText(bytes, file).replaceAll('\r\n', '\n') : ''
    const unescaped = (literal = ''): string => literal.replace(/\\(.)/gs, '$1')
    entries = new Map(
      [...text.matchAll(ENTRY)].map(([, key, value]) => [unescaped(key), `${unescaped(value).trim()}\n`]),
    )
    files.set(file, entries)
  }
  return entries
}
