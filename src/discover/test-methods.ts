/** Decides which methods of a test class are tests. */
import { type ClassMetadata, type Marks, ownMetadata } from '../../decorators/metadata'
import { plainError } from '../model/errors'
import type { AnyClass, AnyFunction } from '../model/values'
import { chainOf, metadataOfChain } from './class-chain'

export interface TestMethod {
  key: string
  method: AnyFunction
  /** What its decorators say, and those of the methods that it overrides, from the most basic. */
  marks: Marks[]
}

const EACH_HOOKS = ['beforeEach', 'afterEach']
const ALL_HOOKS = ['beforeAll', 'afterAll']

/** `isHidden` knows the class's `private` and `protected` methods. */
export function testMethodsOf(type: AnyClass, name: string, isHidden: (key: string) => boolean): TestMethod[] {
  checkHooks(type, name)
  const metadata = metadataOfChain(type)
  const usesTest = metadata.some(({ methods }) => [...methods.values()].some(({ declared }) => declared))
  const inherited = metadata.filter((each) => each !== ownMetadata(type)).flatMap(({ methods }) => [...methods.keys()])
  const tests: TestMethod[] = []
  for (const key of new Set([...inherited, ...Object.getOwnPropertyNames(type.prototype)])) {
    if (key === 'constructor' || key.startsWith('_') || EACH_HOOKS.includes(key) || isHidden(key)) continue
    const marks = marksOf(metadata, key)
    const method = methodOf(type, key)
    if (marks && method && (marks.length > 0 || !usesTest)) tests.push({ key, method, marks })
  }
  return tests
}

/** Undefined for a helper. A test decorator in a subclass makes a base's helper a test again. */
function marksOf(chain: ClassMetadata[], key: string): Marks[] | undefined {
  let marks: Marks[] | undefined = []
  for (const { methods, helpers } of chain) {
    const own = methods.get(key)
    if (own) marks = [...(marks ?? []), own]
    if (helpers.has(key)) marks = undefined
  }
  return marks
}

/** Looks at descriptors, so that no getter runs. */
function methodOf(type: AnyClass, key: string): AnyFunction | undefined {
  const owner = Object.hasOwn(type.prototype, key)
    ? type
    : chainOf(type).findLast((link) => Object.hasOwn(link.prototype, key))
  const value = owner && Object.getOwnPropertyDescriptor(owner.prototype, key)?.value
  return typeof value === 'function' ? value : undefined
}

function checkHooks(type: AnyClass, name: string): void {
  for (const hook of ALL_HOOKS) {
    if (hook in type.prototype) {
      throw plainError(
        'TypeError',
        `${name}.${hook} must be static, since each test gets its own instance. Write "static ${hook}()".`,
      )
    }
  }
  for (const hook of EACH_HOOKS) {
    if (hook in type && !(hook in type.prototype)) {
      throw plainError('TypeError', `${name}.${hook} must not be static, or it would never run. Take "static" away.`)
    }
  }
}
