/** Chooses, among the interceptions that belong to no attempt, those that answer a test. */
import { visibleFrames } from '../../base/errors/stack-frames'
import type { CurrentAttempt } from '../../base/globals/current-attempt'
import type { UsingScope } from './using-scope'

export interface Placed {
  /** Its stack tells where the interception was made. */
  site: Error
  /** The test that was running then, in `beforeAll` or a shared fixture. */
  madeFor: CurrentAttempt['definition'] | undefined
  /** Set once a `using` outside any test has ended, and it is kept for the tests. */
  keptFor?: UsingScope
}

const TEST_OR_MOCK_FILE = /[.-](test|spec|e2e|mock)\.\w+$/

/** Two classes or two files may each intercept one origin. A test gets those of its own class or file, if it has any. */
export function nearest<T extends Placed>(shared: T[], attempt: CurrentAttempt | undefined): T[] {
  if (!attempt) return shared
  const { file, line, className } = attempt.definition
  const isOwnFile = (path: string): boolean => stemOf(path).endsWith(`/${stemOf(file)}`)
  const allowed = shared.filter(({ keptFor }) => {
    if (!keptFor) return true
    const [first, last] = keptFor.lines ?? [0, Infinity]
    return isOwnFile(keptFor.file) ? line >= first && line <= last : !TEST_OR_MOCK_FILE.test(keptFor.file)
  })
  const ofClass = allowed.filter(({ madeFor }) => madeFor?.className === className && madeFor.file === file)
  if (ofClass.length > 0) return ofClass
  if (allowed.length < 2) return allowed
  const filesOf = ({ site, madeFor }: T): string[] =>
    madeFor ? [] : visibleFrames({ message: '', stack: site.stack ?? '' }).map((frame) => frame.file)
  const ofFile = allowed.filter((each) => filesOf(each).some(isOwnFile))
  return [...ofFile, ...allowed.filter((each) => !ofFile.includes(each))]
}

/** Equal for `cart.test.ts` and its `cart.mock.ts`. */
function stemOf(path: string): string {
  return path.replaceAll('\\', '/').replace(TEST_OR_MOCK_FILE, '.test')
}
