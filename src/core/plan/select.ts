/** Narrows the tests by location, filter, `--grep` and `@only`. */

import { qualifiedName, type Suite, type TestDefinition, withoutProject } from '../../base/model/definition'
import { addTo } from '../../base/values/collections'
import type { Filter } from './filter/filter'

/** An argument of the command line: a file, a line of it, or a test's id. */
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
  /** Narrows further. */
  isWanted?: ((test: TestDefinition) => boolean) | undefined
  /** Whether the filter of the test's project chooses it. */
  isInProject?: ((test: TestDefinition) => boolean) | undefined
  ignoresOnly?: boolean
}

export function selectTests(all: readonly TestDefinition[], selection: Selection): TestDefinition[] {
  const { targets, filters, grep, isWanted, isInProject } = selection
  const targeted = targets.length === 0 ? undefined : new Set(targets.flatMap(testFinder(all)))
  const chosen = all.filter(
    (test) =>
      (!targeted || targeted.has(test)) &&
      (!isInProject || isInProject(test)) &&
      (!isWanted || isWanted(test)) &&
      (!grep || titlesOf(test).some((title) => grep.test(title))) &&
      filters.every((filter) => filter.matches(test.properties)),
  )
  const focused = selection.ignoresOnly ? [] : chosen.filter(({ properties }) => properties.only)
  return focused.length > 0 ? focused : chosen
}

/** Returns the function that finds a target's tests. An editor may name thousands of ids, so those are looked up. */
export function testFinder(all: readonly TestDefinition[]): (target: Target) => TestDefinition[] {
  let byId: Map<string, TestDefinition[]> | undefined
  return ({ files, line, id }) => {
    const isInFiles = ({ file }: TestDefinition): boolean => files.has(file)
    if (line !== undefined) return testsAtLine(all.filter(isInFiles), line)
    if (id === undefined) return all.filter(isInFiles)
    byId ??= indexById(all)
    const exact = byId.get(id)?.filter(isInFiles) ?? []
    if (exact.length > 0) return exact
    // A class, a `describe`, a method with rows, or one copy under --repeat.
    const originals = new Set(byId.get(id.replace(/#\d+$/, '')))
    const isInside = (test: TestDefinition): boolean =>
      ['::', ' > ', '['].some((next) => test.id.startsWith(withoutProject(id, test.project) + next))
    return all.filter((test) => isInFiles(test) && (originals.has(test) || isInside(test)))
  }
}

/** An id without a project stands for the test in every project. */
function indexById(all: readonly TestDefinition[]): Map<string, TestDefinition[]> {
  const byId = new Map<string, TestDefinition[]>()
  for (const test of all)
    for (const id of new Set([test.id, withoutProject(test.id, test.project)])) addTo(byId, id, test)
  return byId
}

/** The test on that line, or else those of the innermost `describe` around it. */
function testsAtLine(tests: readonly TestDefinition[], line: number): TestDefinition[] {
  const isAround = ({ span }: Pick<Suite, 'span'>): boolean => span !== undefined && span[0] <= line && line <= span[1]
  const direct = tests.filter(isAround)
  if (direct.length > 0) return direct
  const depth = tests.reduce((deepest, { suites }) => Math.max(deepest, suites.findLastIndex(isAround)), 0)
  return tests.filter(({ suites }) => isAround(suites[depth] ?? {}))
}

/** The last is as Mocha and Jest join a test's titles. */
function titlesOf(test: TestDefinition): string[] {
  const { className, name, project } = test
  return [name, withoutProject(qualifiedName(test), project), `${className.replaceAll(' > ', ' ')} ${name}`]
}
