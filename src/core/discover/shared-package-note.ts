/** Under `isolate`, each test file runs the project's modules again, which a shared package may refuse as a repeat. */
import { parseStack } from '../../base/errors/stack-frames'
import { isError } from '../../base/values/type-checks'

const REPEAT = /\b(already|overwrite|duplicate)/i
const PACKAGE_NAME = /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/

/** Adds the remedy to such an error. `listed` are the packages that `isolate` names already. */
export function nameSharedPackageIn(error: unknown, listed: readonly string[]): unknown {
  if (!isError(error) || !REPEAT.test(error.message)) return error
  const { message, stack = '' } = error
  const name = PACKAGE_NAME.exec(parseStack({ message, stack })[0]?.file.replaceAll('\\', '/') ?? '')?.[1]
  if (name === undefined || name === 'staf' || listed.includes(name)) return error
  const names = [...listed, name].map((each) => `'${each}'`).join(', ')
  const noted = `${message}\nAll test files share ${name}. To give each its own copy, set isolate: [${names}] in the config.`
  Reflect.set(error, 'message', noted)
  Reflect.set(
    error,
    'stack',
    stack.replace(message, () => noted),
  )
  return error
}
