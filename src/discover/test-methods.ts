/** Decides which methods of a test class are tests. */
import { type ClassMetadata, type Marks, ownMetadata } from '../../decorators/metadata'
import type { MemberOutline } from '../load/outline'
import type { Ask } from '../model/definition'
import { plainError } from '../model/errors'
import type { AnyClass, AnyFunction } from '../model/values'
import { chainOf, metadataOfChain } from './class-chain'

export interface TestMethod {
  key: string
  method: AnyFunction
  /** What its decorators say, and those of the methods that it overrides, from the most basic. */
  marks: Marks[]
  /** Its source, where that is known. */
  member?: MemberOutline | undefined
}

const EACH_HOOKS = ['beforeEach', 'afterEach']
const ALL_HOOKS = ['beforeAll', 'afterAll']

export interface MethodRules {
  name: string
  /** The class whose own methods count: `type`, unless a class decorator put that in its place. */
  written: AnyClass
  /** Knows the class's `private` and `protected` methods. */
  isHidden(key: string): boolean
  /** The fields that hold a function. */
  fields: readonly string[]
  /** Gets a method that has a test decorator of its own, but cannot be a test. */
  onPassedOver(key: string, why: string): void
}

export function testMethodsOf(type: AnyClass, rules: MethodRules): TestMethod[] {
  const { written, isHidden, onPassedOver } = rules
  checkHooks(type, rules)
  const metadata = metadataOfChain(type)
  const own = ownMetadata(written) ?? ownMetadata(type)
  const usesTest = metadata.some(({ methods }) => [...methods.values()].some(({ declared }) => declared))
  const inherited = metadata.filter((each) => each !== own).flatMap(({ methods }) => [...methods.keys()])
  const tests: TestMethod[] = []
  for (const key of new Set([...inherited, ...Object.getOwnPropertyNames(written.prototype)])) {
    const why = whyNoTest(key, isHidden)
    if (why && own?.methods.has(key)) onPassedOver(key, why)
    if (why) continue
    const marks = marksOf(metadata, key)
    const method = methodOf(type, key)
    if (marks && method && (marks.length > 0 || !usesTest)) tests.push({ key, method, marks })
  }
  return tests
}

function whyNoTest(key: string, isHidden: MethodRules['isHidden']): string | undefined {
  if (key === 'constructor' || EACH_HOOKS.includes(key)) return 'it is a hook'
  if (key.startsWith('_')) return 'its name starts with "_"'
  return isHidden(key) ? 'it is private or protected' : undefined
}

/** What a method asks for, together with the methods that it reaches through `super`. */
export function asksWithBases(type: AnyClass, key: string, asksOf: (method: AnyFunction) => readonly Ask[]): Ask[] {
  const asks: Ask[] = []
  for (const { prototype } of chainOf(type).reverse()) {
    const method = Object.getOwnPropertyDescriptor(prototype, key)?.value
    if (typeof method !== 'function') continue
    asks.push(...asksOf(method))
    if (!callsSuper(method, key)) break
  }
  return asks
}

export function callsSuper(method: AnyFunction, key: string): boolean {
  return Function.prototype.toString.call(method).includes(`super.${key}`)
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

function checkHooks(type: AnyClass, { name, fields }: MethodRules): void {
  for (const hook of ALL_HOOKS) {
    if (hook in type.prototype || fields.includes(hook)) {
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
