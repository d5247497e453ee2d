/** Warns of the tags, properties and values in a run's filters that no test has, even in a file that the run left out. */

import { readFileSync } from 'node:fs'
import { strictWarning } from '../../base/globals/strict-warnings'
import type { PropertyRule } from '../../base/model/declared-properties'
import type { TestDefinition } from '../../base/model/definition'
import { unlessThrows } from '../../base/values/functions'
import { escapeRegExp } from '../../base/values/plain-text'
import { Discovery } from '../discover/discover'
import { PlanError } from '../plan/dependencies'
import type { Filter, UnknownTerm } from '../plan/filter/filter'
import type { RunContext } from './feature'

/** `prefix` starts each warning about the filter. */
type CheckedFilter = { filter: Filter; prefix: string }

/** Checks `forbid` too. `otherFiles` are the test files that were not loaded. */
export async function checkFilters(
  filters: readonly CheckedFilter[],
  tests: readonly TestDefinition[],
  otherFiles: readonly string[],
  context: RunContext,
): Promise<void> {
  const { forbid, strict, settings } = context.config
  for (const message of await findUnknownTerms(filters, tests, otherFiles, context)) strictWarning(message)
  if (!forbid) return
  // A misspelled `forbid` guards nothing, so under `strict` no test starts. It may name a declared value that no test has yet.
  const rules: Record<string, PropertyRule> = Object(settings).properties ?? {}
  const declared = { properties: Object.fromEntries(Object.entries(rules).map(([name, { values }]) => [name, values])) }
  const guards = [{ filter: forbid.filter, prefix: 'In forbid: ' }]
  const messages = await findUnknownTerms(guards, [...tests, declared], otherFiles, context)
  const fix = 'Correct it, or declare it under "properties". Without strict, this is a warning.'
  if (strict && messages.length > 0) throw new PlanError([...messages, fix].join('\n'), '')
  for (const message of messages) context.control.warn(message)
}

async function findUnknownTerms(
  filters: readonly CheckedFilter[],
  tests: readonly { properties: Record<string, unknown> }[],
  otherFiles: readonly string[],
  { config, guard }: RunContext,
): Promise<string[]> {
  const known = tests.map(({ properties }) => properties)
  for (const { name } of config.projects) known.push({ project: name })
  let sources: string[] | undefined
  const unknownTerms = (): UnknownTerm[] =>
    filters
      .flatMap(({ filter, prefix }) =>
        filter.unknownTerms(known).map((it) => ({ ...it, message: prefix + it.message })),
      )
      .filter((term) => {
        sources ??= otherFiles.map((file) => unlessThrows(() => readFileSync(file, 'utf8')) ?? '')
        const pattern = patternOf(term)
        return !sources.some((source) => pattern.test(source))
      })

  // The text of the other files usually settles it. They are loaded only for what it lacks, which may be computed.
  if (otherFiles.length > 0 && unknownTerms().length > 0) {
    const others = new Discovery({ ...config, guard: guard.rejectOnStall.bind(guard), onError() {} })
    await others.add(otherFiles)
    for (const { properties } of others.tests.values()) known.push(properties)
  }
  return unknownTerms().map(({ message }) => message)
}

/** The term as a whole string, a key, a decorator or a tag in a title. */
function patternOf({ text, ignoresCase }: UnknownTerm): RegExp {
  const literal = escapeRegExp(text)
  return new RegExp(`(['"\`])${literal}\\1|@${literal}(?![\\w-])|[{,]\\s*${literal}\\s*:`, ignoresCase ? 'i' : '')
}
