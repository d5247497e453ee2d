/** Turns "describe is not defined", or a call of Playwright Test's own `test`, from any number of files, into one error that gives the remedy. */

import { plainError } from '../../../base/errors/error-record'
import { groupBy } from '../../../base/values/collections'
import { plural } from '../../../base/values/plain-text'
import { fieldOf } from '../../../base/values/type-checks'

const NOT_DEFINED =
  /^(x?describe|x?context|suite|x?it|x?test|specify|(before|after)(All|Each)?|setup|teardown|expect|jest|vi) is not defined\b/

const PLAYWRIGHT_TEST = /^Playwright Test did not expect (test[\w.]*\(\)) to be called here/

interface Cause {
  name: string
  problem: string
  fix: string
}

export class MissingGlobals {
  private readonly found: (Cause & { file: string })[] = []

  /** Returns false if the error is of another kind. */
  take(error: unknown, file: string): boolean {
    const cause = causeOf(error)
    if (cause) this.found.push({ ...cause, file })
    return cause !== undefined
  }

  report(onError: (error: unknown, file: string) => void): void {
    for (const group of groupBy(this.found.splice(0), ({ fix }) => fix).values()) {
      const [{ name, problem, fix, file }, ...others] = group as [Cause & { file: string }]
      const more = others.length === 0 ? '' : ` and ${plural(others.length, 'more file')}`
      const error = plainError(name, `${problem} in ${file}${more}. ${fix}`)
      onError(Object.assign(error, others.length > 0 && { files: group.map((each) => each.file) }), file)
    }
  }
}

function causeOf(error: unknown): Cause | undefined {
  const message = String(fieldOf(error, 'message'))
  const call = PLAYWRIGHT_TEST.exec(message)?.[1]
  if (call) {
    const fix =
      "Import test and expect from 'staf/playwright', or run the suite as it is: npx staf -c playwright.config.ts"
    return { name: 'Error', problem: `${call} is Playwright Test's own`, fix }
  }
  const name = NOT_DEFINED.exec(message)?.[1]
  if (name === undefined || fieldOf(error, 'name') !== 'ReferenceError') return undefined
  const fix =
    "Set globals: true in staf.config.ts to run Mocha, Jest and Vitest tests as they are, or import describe and it from 'staf/suite'."
  return { name: 'ReferenceError', problem: `${name} is not defined`, fix }
}
