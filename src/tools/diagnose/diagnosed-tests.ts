/** Chooses the tests to diagnose and the failure to explain for each, and recognises that failure when it comes again. */

import { relative, sep } from 'node:path'
import { parseStack, relativeFile } from '../../base/errors/stack-frames'
import { didYouMean, UsageError } from '../../base/errors/usage-error'
import { withoutProject } from '../../base/model/definition'
import type { AttemptRecord, ErrorRecord, TestInfo } from '../../base/model/events'
import { resolveOnDisk } from '../../base/os/paths'
import { causeOf, mainError } from '../../report/text/causes'
import { hasFailed, type TimedAttempt } from './timeline'

export interface DiagnosedTest {
  id: string
  /** As it is now. Missing if the project no longer has it, or the environment leaves it out. */
  test: TestInfo | undefined
  /** The run that it failed in, or else the last one. */
  timeline: readonly TimedAttempt[]
  /** Its first failure there, which no failure of its own can have caused. */
  failure: TimedAttempt | undefined
}

/** `timelines` gives the runs to look in, newest first. */
export function chooseDiagnosedTests(
  words: readonly string[],
  tests: readonly TestInfo[],
  root: string,
  timelines: Iterable<readonly TimedAttempt[]>,
): DiagnosedTest[] {
  const byId = new Map(tests.map((test) => [test.id, test]))
  const named = words.map((word) => testsNamed(word, tests, root))
  const failures = new Map<string, DiagnosedTest>()
  let latest: readonly TimedAttempt[] | undefined
  for (const timeline of timelines) {
    latest ??= timeline
    for (const failure of timeline) {
      const { id, result } = failure
      if (hasFailed(result) && !failures.has(id)) failures.set(id, { id, test: byId.get(id), timeline, failure })
    }
    if (named.every((group) => group.some(({ id }) => failures.has(id)))) break
  }
  if (words.length === 0) return [...failures.values()]
  // A file or a class stands for those of its tests that failed, if any did.
  const chosen = named.flatMap((group) => {
    const failed = group.filter(({ id }) => failures.has(id))
    return failed.length > 0 ? failed : group
  })
  return [...new Set(chosen)].map(
    (test) => failures.get(test.id) ?? { id: test.id, test, timeline: latest ?? [], failure: undefined },
  )
}

function testsNamed(word: string, tests: readonly TestInfo[], root: string): TestInfo[] {
  const [, path = '', line, rest = ''] = /^(.*?)(?::(\d+)(?::\d+)?|(::.*))?$/s.exec(word) ?? []
  for (const file of new Set([path, relative(root, resolveOnDisk(path)).replaceAll(sep, '/')])) {
    const found = rest ? testsWithId(file + rest, tests) : testsInPath(file, line, tests)
    if (found.length > 0) return found
  }
  const ids = tests.map(({ id }) => id)
  const hint = didYouMean(word, ids)
  throw new UsageError(`There is no test ${word}, or the environment's filter or forbid leaves it out.${hint}`)
}

function testsWithId(id: string, tests: readonly TestInfo[]): TestInfo[] {
  for (const name of [id, id.replace(/#\d+$/, '')]) {
    const exact = tests.filter((test) => test.id === name || withoutProject(test.id, test.project) === name)
    if (exact.length > 0) return exact
  }
  return tests.filter((test) =>
    ['::', ' > ', '['].some((next) => test.id.startsWith(withoutProject(id, test.project) + next)),
  )
}

function testsInPath(path: string, line: string | undefined, tests: readonly TestInfo[]): TestInfo[] {
  const inside = tests.filter(({ file }) => path === '' || file === path || file.startsWith(`${path}/`))
  if (line === undefined) return inside
  const nearest = inside.reduce((last, test) => (test.line <= Number(line) ? Math.max(last, test.line) : last), 0)
  return inside.filter((test) => test.line === nearest)
}

/** Clients word it by how and when the connection broke, which a replay does not repeat exactly. */
const BROKEN_CONNECTION =
  /socket hang up|(?:read|write|connect) E(?:CONNRESET|CONNREFUSED|PIPE)\b(?: \S+:\d+)?|other side closed|ERR_(?:EMPTY_RESPONSE|CONNECTION_\w+)/g

/**
 * Failures that share a key have one cause. The first is as reports group failures, wherever the project lies.
 * The second counts its line from the test's own, since lines may have been added above the test.
 */
export function causeKeys(attempt: AttemptRecord, test: TestInfo, root: string, withMessage = true): string[] {
  const error = mainError({ attempts: [attempt] }) as ErrorRecord
  // A frame outside the project may be that of another copy of staf.
  const frames = parseStack(error).filter(({ file }) => relativeFile(file, root) !== file)
  const stack = frames.map(({ text }) => `    ${text}`).join('\n')
  const message = (withMessage ? error.message : '')
    .replaceAll(root, '')
    .replaceAll('\\', '/')
    .replace(BROKEN_CONNECTION, 'connection error')
  const { key, place } = causeOf({ ...error, message, stack }, root)
  const line = place.startsWith(`${test.file}:`) ? Number(place.slice(test.file.length + 1)) : 0
  return line >= test.line ? [key, key.replace(`\n${place}`, `\n+${line - test.line}`)] : [key]
}
