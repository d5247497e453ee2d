/** Decides which methods of a test class are tests. */
import type { Annotations, ClassMetadata } from '../../../decorators/metadata'
import { chainMetadata, classChain, ownMetadata } from '../../../decorators/metadata'
import { plainError } from '../../base/errors/error-record'
import type { FixtureRequest } from '../../base/model/definition'
import { readsMember } from '../../base/values/source-tokens'
import { type AnyClass, type AnyFunction, isGeneratorFunction } from '../../base/values/type-checks'
import type { MemberOutline } from '../load/source/outline'

export interface TestMethod {
  key: string
  method: AnyFunction
  /** What its decorators say, and those of the methods that it overrides, from the most basic. */
  annotations: Annotations[]
  /** Its source, where that is known. */
  member?: MemberOutline | undefined
}

const EACH_HOOKS = ['beforeEach', 'afterEach']
const ALL_HOOKS = ['beforeAll', 'afterAll']

export interface MethodRules {
  name: string
  /** The class whose own methods count: `type`, unless a class decorator put that in its place. */
  written: AnyClass
  /** Whether a method is `private` or `protected`. */
  isHidden(key: string): boolean
  /** The fields that hold a function. */
  fields: readonly string[]
  /** Called for a method that has a test decorator of its own, but cannot be a test. */
  onIgnoredDecorator(key: string, why: string): void
}

export function testMethodsOf(type: AnyClass, rules: MethodRules): TestMethod[] {
  const { written, isHidden, onIgnoredDecorator } = rules
  checkHooks(type, rules)
  const metadata = chainMetadata(type)
  const own = ownMetadata(written) ?? ownMetadata(type)
  const needsDecorator = usesTest(type)
  const inherited = metadata.filter((each) => each !== own).flatMap(({ methods }) => [...methods.keys()])
  const tests: TestMethod[] = []
  for (const key of new Set([...inherited, ...Object.getOwnPropertyNames(written.prototype)])) {
    const why = whyNotATest(key, isHidden)
    if (why && own?.methods.has(key)) onIgnoredDecorator(key, why)
    if (why) continue
    const annotations = annotationsOf(metadata, key)?.map((each) => withoutStaleTodo(each, type, key))
    const method = methodOf(type, key)
    if (annotations && method && (annotations.length > 0 || !needsDecorator)) tests.push({ key, method, annotations })
  }
  return tests
}

/** Whether the class, or a base of it, has `@test` on a method. */
export function usesTest(type: AnyClass): boolean {
  const metadata = type.prototype ? chainMetadata(type) : []
  return metadata.some(({ methods }) => [...methods.values()].some(({ hasTest }) => hasTest))
}

function whyNotATest(key: string, isHidden: MethodRules['isHidden']): string | undefined {
  if (key === 'constructor' || EACH_HOOKS.includes(key)) return 'it is a hook'
  if (key.startsWith('_')) return 'its name starts with "_"'
  return isHidden(key) ? 'it is private or protected' : undefined
}

/** What a method of a prototype or a class asks for, together with the methods that it reaches through `super`. */
export function requestsWithBases(
  holder: object,
  key: string,
  requestsOf: (method: AnyFunction) => readonly FixtureRequest[],
): FixtureRequest[] {
  const fixtureRequests: FixtureRequest[] = []
  for (let link = holder; link; link = Object.getPrototypeOf(link)) {
    const method = Object.getOwnPropertyDescriptor(link, key)?.value
    if (typeof method !== 'function') continue
    if (!readsMember(method, ['super'], key)) return [...fixtureRequests, ...requestsOf(method)]
    fixtureRequests.push(...requestsOf(method).filter(({ isRest }) => !isRest))
  }
  return fixtureRequests
}

/** Undefined for a helper. A test decorator in a subclass makes a base's helper a test again. */
function annotationsOf(chain: ClassMetadata[], key: string): Annotations[] | undefined {
  let annotations: Annotations[] | undefined = []
  for (const { methods, helpers } of chain) {
    const own = methods.get(key)
    if (own) annotations = [...(annotations ?? []), own]
    if (helpers.has(key)) annotations = undefined
  }
  return annotations
}

/** A base's `@todo` says that the base has not written the test, so it does not hold for an override. */
function withoutStaleTodo(annotations: Annotations, type: AnyClass, key: string): Annotations {
  if (!annotations.properties.todo) return annotations
  const owner = classChain(type).findLast((link) => Object.hasOwn(link.prototype, key)) as AnyClass
  if (ownMetadata(owner)?.methods.get(key) === annotations) return annotations
  const { todo: _, ...properties } = annotations.properties
  return { ...annotations, properties }
}

/** Looks at descriptors, so that no getter runs. */
function methodOf(type: AnyClass, key: string): AnyFunction | undefined {
  const owner = Object.hasOwn(type.prototype, key)
    ? type
    : classChain(type).findLast((link) => Object.hasOwn(link.prototype, key))
  const value = owner && Object.getOwnPropertyDescriptor(owner.prototype, key)?.value
  return typeof value === 'function' ? value : undefined
}

function checkHooks(type: AnyClass, { name, fields }: MethodRules): void {
  for (const hook of ALL_HOOKS) {
    if (hook in type.prototype || fields.includes(hook)) {
      const fix = `Write "static ${hook}()".`
      throw plainError('TypeError', `${name}.${hook} must be static, since each test gets its own instance. ${fix}`)
    }
  }
  for (const hook of EACH_HOOKS) {
    if (hook in type && !(hook in type.prototype)) {
      throw plainError('TypeError', `${name}.${hook} must not be static, or it would never run. Remove "static".`)
    }
  }
  const generator =
    ALL_HOOKS.find((hook) => isGeneratorFunction(Reflect.get(type, hook))) ??
    EACH_HOOKS.find((hook) => isGeneratorFunction(methodOf(type, hook)))
  if (generator) {
    const fix = 'Make it async, and pass what follows its yield to t.onCleanup.'
    throw plainError('TypeError', `${name}.${generator} is a generator, whose code would never run. ${fix}`)
  }
}
