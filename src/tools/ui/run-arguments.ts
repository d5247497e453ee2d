/** Turns the page's choice of tests into the words of a command. */
import { join } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import type { PageTest } from '../../report/formats/html/page-data'
import type { RunRequest } from './protocol'

/** The tests that a request names, in a form that still holds after their files are edited. */
export type Selection = (test: PageTest) => boolean

/** A file whose tests are all chosen is chosen itself, so that a test which is added to it runs too. */
export function selectionOf({ ids, project }: RunRequest, listed: PageTest[]): Selection {
  if (ids === undefined) return (test) => !project || test.project === project
  if (!Array.isArray(ids) || ids.length === 0) throw new UsageError('There is no test to run.')
  const chosen = new Set(ids)
  const whole = chosen.size > 1 ? wholeFiles(listed, ({ id }) => chosen.has(id)) : new Set()
  return ({ id, file }) => chosen.has(id) || whole.has(file)
}

export function targetsOf(selection: Selection, listed: PageTest[], root: string): string[] {
  const chosen = listed.filter((test) => !test.forbidden && selection(test))
  if (chosen.length === 0 && listed.some(selection)) throw new UsageError('This environment forbids these tests.')
  if (chosen.length === 0) throw new UsageError('The project no longer has these tests.')
  const whole = chosen.length > 1 ? wholeFiles(listed, selection) : new Set()
  return [...new Set(chosen.map(({ id, file }) => (whole.has(file) ? join(root, file) : id)))]
}

export function runFlags({ project, repeat = 1, headed, trace }: RunRequest): string[] {
  return [
    '--quiet',
    ...(project ? [`--project=${project}`] : []),
    ...(repeat === 1 ? [] : [`--repeat=${repeat}`]),
    ...(headed ? ['--headed'] : []),
    ...(trace ? ['--trace=on'] : []),
  ]
}

function wholeFiles(listed: PageTest[], selection: Selection): Set<string> {
  const files = new Set(listed.filter(selection).map(({ file }) => file))
  for (const test of listed) if (!test.forbidden && !selection(test)) files.delete(test.file)
  return files
}
