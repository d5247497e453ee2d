/** Loads the reporters that `--reporter ./file.ts` names. */
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { recordError } from '../base/errors/error-record'
import { UsageError } from '../base/errors/usage-error'
import type { Reporter } from '../base/model/reporter'
import { describeType, isClass } from '../base/values/type-checks'
import { loaderFor } from '../core/load/loader'
import { errorLines } from './text/error-text'

/** The file exports a reporter, a class of one, or a function that makes one. `path` is relative to the working directory. */
export async function loadReporter(path: string, root: string): Promise<Reporter> {
  if (!existsSync(path)) throw new UsageError(`--reporter: there is no file ${path}.`)
  let made: unknown
  try {
    const { exports } = await loaderFor(root).load(resolve(path))
    const given = Object(exports).default ?? exports
    made = isClass(given) ? new (given as new () => unknown)() : typeof given === 'function' ? await given() : given
  } catch (error) {
    throw new UsageError(
      [`The reporter ${path} did not load:`, ...errorLines(recordError(error), { root, maxStack: false })].join('\n'),
    )
  }
  if (typeof Object(made).onEvent === 'function') return made as Reporter
  throw new UsageError(
    `The reporter ${path} exports ${describeType(made)} with no onEvent method. End it with: export default { onEvent(event, run) { ... } }`,
  )
}
