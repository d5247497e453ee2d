/** Narrows the tests by place, filter, `--grep` and `@only`. */
import { type Suite, type TestDefinition, titleOf } from '../model/definition'
import type { Filter } from './filter'

/** A word of the command line: a file, a line of it, or a test's id. */
export interface Target {
  word: string
  /** Relative to the root. */
  files: ReadonlySet<string>
  line?: number
  id?: string
}

export interface Selection {
  /** None means every test. */
  targets: readonly Target[]
  filters: readonly Filter[]
  grep?: RegExp | undefined
  /** Narrows further, by id. */
  ids?: Pick<ReadonlySet<string>, 'has'> | undefined
  ignoresOnly?: boolean
}

export function selectTests(all: readonly TestDefinition[], selection: Selection): TestDefinition[] {
  const { targets, filters, grep, ids } = selection
  const targeted = targets.length === 0 ? undefined : new Set(targets.flatMap((target) => testsAt(target, all)))
  const chosen = all.filter(
    (test) =>
      (!targeted || targeted.has(test)) &&
      (!ids || ids.has(test.id)) &&
      (!grep || grep.test(test.name) || grep.test(titleOf(test)) || grep.test(spacedTitle(test))) &&
      filters.every((filter) => filter.matches(test.properties)),
  )
  const focused = selection.ignoresOnly ? [] : chosen.filter(({ properties }) => properties.only)
  return focused.length > 0 ? focused : chosen
}

export function testsAt({ files, line, id }: Target, all: readonly TestDefinition[]): TestDefinition[] {
  const inFiles = all.filter(({ file }) => files.has(file))
  if (line !== undefined) return testsAtLine(inFiles, line)
  if (id === undefined) return inFiles
  const exact = inFiles.filter((test) => test.id === id)
  if (exact.length > 0) return exact
  // A class, a `describe`, a method with rows, or one copy under --repeat.
  const original = id.replace(/#\d+$/, '')
  return inFiles.filter(
    (test) => test.id === original || ['::', ' > ', '['].some((next) => test.id.startsWith(id + next)),
  )
}

/** The test on that line, or else those of the innermost `describe` around it. */
function testsAtLine(tests: readonly TestDefinition[], line: number): TestDefinition[] {
  const isAround = ({ span }: Pick<Suite, 'span'>): boolean => span !== undefined && span[0] <= line && line <= span[1]
  const direct = tests.filter(isAround)
  if (direct.length > 0) return direct
  const depth = tests.reduce((deepest, { suites }) => Math.max(deepest, suites.findLastIndex(isAround)), 0)
  return tests.filter(({ suites }) => isAround(suites[depth] ?? {}))
}

/** As Mocha and Jest join a test's titles. */
function spacedTitle({ className, name }: TestDefinition): string {
  return `${className.replaceAll(' > ', ' ')} ${name}`
}
