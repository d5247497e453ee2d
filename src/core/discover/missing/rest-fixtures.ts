/** Warns of a fixture that a test does not name, but that a function reads from the `...rest` which the test passes on. */

import { join } from 'node:path'
import { type ClassFixtures, type RestReceiver, rowOf, type TestDefinition } from '../../../base/model/definition'
import { memoize } from '../../../base/values/functions'
import { requestsOfDeclared } from '../../attempt/fixtures/signature'

import { readSource } from '../../load/read-source'
import type { ProjectSources } from '../project-sources'

interface Project {
  root: string
  sources: ProjectSources
  isFixture(name: string): boolean
}

export function warnOfFixturesInRest(
  tests: readonly TestDefinition[],
  project: Project,
  warn: (message: string, file: string) => void,
): void {
  const sourcesOf = memoize((file: string) =>
    [...project.sources.withImports(join(project.root, file))].map(readSource),
  )
  const reads = new Map<string, Set<string>>()
  const warnings = new Map<string, string>()
  for (const { file, line, fixtureRequests, each, fixtures } of tests) {
    const row = rowOf({ each }) ?? {}
    const isMissing = (name: string): boolean =>
      (project.isFixture(name) || declares(fixtures, name)) &&
      !Object.hasOwn(row, name) &&
      !fixtureRequests.some((request) => request.name === name)
    for (const { name: rest, passedTo = [] } of fixtureRequests) {
      for (const receiver of passedTo) {
        const key = `${file}:${receiver.callee}:${receiver.index}`
        if (!reads.has(key)) reads.set(key, namesReadBy(receiver, sourcesOf(file)))
        const missing = [...(reads.get(key) ?? [])].find(isMissing)
        if (missing === undefined) continue
        const problem = `${receiver.callee}() reads the fixture "${missing}" from ${rest}, but a fixture is built only when the test names it.`
        warnings.set(`${file}:${line}: ${problem} Write { ${missing}, ${rest} }, and pass both on.`, file)
      }
    }
  }
  for (const [message, file] of warnings) warn(message, file)
}

function declares(fixtures: ClassFixtures | undefined, name: string): boolean {
  if (!fixtures) return false
  return fixtures.layers.some((layer) => Object.hasOwn(layer, name)) || declares(fixtures.base, name)
}

/** Also those that the functions read to which it passes the value on. */
function namesReadBy(first: RestReceiver, sources: readonly string[]): Set<string> {
  const names = new Set<string>()
  const receivers = new Map([[`${first.callee}:${first.index}`, first]])
  for (const receiver of receivers.values()) {
    for (const { name, passedTo = [] } of sources.flatMap((each) => requestsOfDeclared(each, receiver))) {
      names.add(name)
      for (const next of passedTo) receivers.set(`${next.callee}:${next.index}`, next)
    }
  }
  return names
}
