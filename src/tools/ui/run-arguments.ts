/** Turns what the page asks to run into a command line. */
import { join } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import type { PageTest } from '../../report/formats/html/page-data'
import type { RunRequest } from './protocol'

export function runArguments(request: RunRequest, listed: PageTest[], root: string): string[] {
  const { ids, project, repeat = 1, watch, headed, trace } = request
  if (ids !== undefined && (!Array.isArray(ids) || ids.length === 0)) throw new UsageError('There is no test to run.')
  return [
    '--quiet',
    ...(project ? [`--project=${project}`] : []),
    ...(repeat === 1 ? [] : [`--repeat=${repeat}`]),
    ...(watch ? ['--watch'] : []),
    ...(headed ? ['--headed'] : []),
    ...(trace ? ['--trace=on'] : []),
    '--',
    ...(ids ? targetsOf(ids, listed, root) : []),
  ]
}

/** A file whose tests are all chosen goes by its path, so that a test which was just added to it runs too. */
function targetsOf(ids: string[], listed: PageTest[], root: string): string[] {
  const chosen = new Set(ids)
  const fileOf = new Map(listed.map(({ id, file }) => [id, file]))
  const partlyChosen = new Set(listed.filter(({ id }) => !chosen.has(id)).map(({ file }) => file))
  const targets = [...chosen].flatMap((id) => {
    const file = fileOf.get(id)
    if (file === undefined) return []
    return partlyChosen.has(file) || chosen.size === 1 ? id : join(root, file)
  })
  if (targets.length === 0)
    throw new UsageError('The project no longer has these tests, or this environment leaves them out.')
  return [...new Set(targets)]
}
