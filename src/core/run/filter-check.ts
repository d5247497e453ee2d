/** Warns of the tags, properties and values in a run's filters that no test has, even in a file that the run left out. */
import { readFileSync } from 'node:fs'
import { strictWarning } from '../../base/globals/strict-warnings'
import type { TestDefinition } from '../../base/model/definition'
import { escapeRegExp } from '../../base/values/plain-text'
import { Discovery } from '../discover/discover'
import type { Filter, UnknownTerm } from '../plan/filter/filter'
import type { RunContext } from './feature'

/** `prefix` starts each warning about the filter. `otherFiles` are the test files that were not loaded. */
export async function checkFilters(
  filters: readonly { filter: Filter; prefix: string }[],
  tests: readonly TestDefinition[],
  otherFiles: readonly string[],
  { config, guard }: RunContext,
): Promise<void> {
  const known: Record<string, unknown>[] = tests.map(({ properties }) => properties)
  for (const { name } of config.projects) known.push({ project: name })
  let sources: string[] | undefined
  const unknownTerms = (): UnknownTerm[] =>
    filters
      .flatMap(({ filter, prefix }) =>
        filter.unknownTerms(known).map((it) => ({ ...it, message: prefix + it.message })),
      )
      .filter((term) => {
        sources ??= otherFiles.map(readIfPossible)
        const pattern = patternOf(term)
        return !sources.some((source) => pattern.test(source))
      })

  // The text of the other files usually settles it. They are loaded only for what it lacks, which may be computed.
  if (otherFiles.length > 0 && unknownTerms().length > 0) {
    const others = new Discovery({ ...config, guard: guard.rejectOnStall.bind(guard), onError() {} })
    await others.add(otherFiles)
    for (const { properties } of others.tests.values()) known.push(properties)
  }
  for (const { message } of unknownTerms()) strictWarning(message)
}

/** The term as a whole string, a key, a decorator or a tag in a title. */
function patternOf({ text, ignoresCase }: UnknownTerm): RegExp {
  const literal = escapeRegExp(text)
  return new RegExp(`(['"\`])${literal}\\1|@${literal}(?![\\w-])|[{,]\\s*${literal}\\s*:`, ignoresCase ? 'i' : '')
}

function readIfPossible(file: string): string {
  try {
    return readFileSync(file, 'utf8')
  } catch {
    return ''
  }
}
