/** Finds the members of a test class, and of its bases, that look like a test or a hook but will not run as one. */

import { chainMetadata, classChain } from '../../../../decorators/metadata'
import { firstNames } from '../../../base/values/plain-text'
import { readsMember } from '../../../base/values/source-tokens'
import type { AnyClass } from '../../../base/values/type-checks'
import type { ClassOutline, MemberOutline, SuspectMember } from '../../load/source/outline'
import { type ClassLocation, TEST_CLASS, TEST_FILE } from '../class-sites'
import type { ClassSite } from '../class-tests'
import { usesTest } from '../test-methods'

export interface FoundClass extends ClassSite {
  /** The file that exports it. */
  path: string
  hasTests: boolean
}

/** What the checks know about the run. */
export interface Inventory {
  /** The test classes that were found without an error. */
  classes: ReadonlyMap<AnyClass, FoundClass>
  /** For each class that an exported class extends, those classes. */
  subclasses: ReadonlyMap<AnyClass, AnyClass[]>
  /** Some test files were not loaded, so what only they use looks unused. */
  isPartial: boolean
  locate(type: AnyClass): ClassLocation | undefined
  warn(file: string, line: number, message: string): void
}

const BASE_NAME = /^(Base|Abstract)|Base(Tests?|Spec|Suite)?$/

export function checkTestClass(found: FoundClass, inventory: Inventory): void {
  const own = inventory.locate(found.type)
  const isPlain = found.hasTests && !own?.outline.derived && !own?.outline.suspects
  if (!own || (isPlain && !own.outline.methods.some(({ decorated }) => decorated))) return
  const { file, outline } = own
  const mayBeHelper = !found.hasTests && !TEST_CLASS.test(found.name)
  // A stub or a page object that a test file exports counts as a test class, but is not meant as one.
  if (mayBeHelper && outline.used) return
  let isExplained = false
  const warn: Inventory['warn'] = (...args) => {
    isExplained = true
    inventory.warn(...args)
  }
  const checking = { ...inventory, warn }
  for (const type of classChain(found.type)) {
    const location = inventory.locate(type)
    if (!location || (mayBeHelper && type !== found.type && !inventory.classes.get(type)?.hasTests)) continue
    for (const suspect of location.outline.suspects ?? []) checkSuspect(suspect, type, location, found, checking)
    if (type !== found.type) checkInherited(type, location, found, own, checking)
  }
  checkHiddenByTest(found, own, checking)
  const isBase = outline.used || inventory.subclasses.has(found.type) || BASE_NAME.test(found.name)
  const isMeant = outline.decorated || (TEST_CLASS.test(found.name) && TEST_FILE.test(found.path))
  if (!found.hasTests && !isExplained && !isBase && isMeant) {
    const fix = 'If it is a base class, make it abstract.'
    warn(file, outline.line, `${found.name} has no tests. A test is a public method. ${fix}`)
  }
}

function checkSuspect(
  suspect: SuspectMember,
  type: AnyClass,
  { file, outline }: ClassLocation,
  found: FoundClass,
  inventory: Inventory,
): void {
  const { name, line } = suspect
  const member = `${outline.name || found.name}.${name}`
  const warn = (message: string): void => inventory.warn(file, line, `${member} ${message}`)
  if (suspect.kind === 'duplicate') {
    warn(
      `is written again on line ${suspect.replacedAt}, which replaces it, so it does not run. Rename one of the two.`,
    )
  } else if (isUsedByRelatives(type, name, inventory)) return
  else if (suspect.kind === 'hook') {
    // A subclass in a file that was not loaded may call it.
    if (inventory.isPartial && type !== found.type && /^(set|tear)/i.test(name)) return
    const hook = suspect.hook.endsWith('All') ? `static ${suspect.hook}` : suspect.hook
    warn(`is not a hook in staf, so it does not run around the tests. Name it ${hook}, or mark it @test or @helper.`)
  } else if (type !== found.type) return
  else if (suspect.kind === 'static')
    warn('is static, so it is not a test. Remove "static", or start its name with "_".')
  else warn(`is a field, so it is not a test. Write it as a method, ${name}() { ... }, or make it private.`)
}

/** In a class that uses `@test`, or whose base does, a method with no decorator is not a test. */
function checkHiddenByTest({ type, name }: FoundClass, { file, outline }: ClassLocation, inventory: Inventory): void {
  const user = classChain(type).findLast((link) => usesTest(link) && !usesTest(Object.getPrototypeOf(link)))
  if (!user) return
  const declaresTests = outline.methods.some(({ decorated }) => decorated)
  // An author who writes @test on some methods knows the rule, so the others are more likely to be helpers.
  for (const method of unusedMethods(type, outline, declaresTests, inventory)) {
    const who = user === type ? 'the class' : `its base ${user.name}`
    const problem = `${name}.${method.name} is not a test, since ${who} uses @test.`
    inventory.warn(file, method.line, `${problem} Add @test, or mark it @helper.`)
  }
}

/** An inherited method is a test only if it has a test decorator. */
function checkInherited(
  base: AnyClass,
  location: ClassLocation,
  found: FoundClass,
  own: ClassLocation,
  inventory: Inventory,
): void {
  // With tests of its own, the class may have the base for its helpers, unless no other file can call those.
  if (found.hasTests && (location.file !== own.file || location.outline.exported || inventory.classes.has(base))) return
  if (!found.hasTests && (own.outline.used || inventory.subclasses.has(found.type) || BASE_NAME.test(found.name)))
    return
  const mustAssert = found.hasTests || !(inventory.classes.has(base) || TEST_FILE.test(found.path))
  const isInherited = ({ name }: MemberOutline): boolean => found.type.prototype[name] === base.prototype[name]
  const names = unusedMethods(base, location.outline, mustAssert, inventory)
    .filter(isInherited)
    .map(({ name }) => name)
  if (names.length === 0) return
  const rule = 'an inherited method is a test only if it has a test decorator'
  const problem = `${found.name} does not run ${firstNames(names, 3)} of ${base.name}: ${rule}.`
  inventory.warn(own.file, own.outline.line, `${problem} Add @test there, or @helper.`)
}

/** Methods that are written like tests, have no decorator here or in a base, and that nothing calls. */
function unusedMethods(
  type: AnyClass,
  outline: ClassOutline,
  mustAssert: boolean,
  inventory: Inventory,
): MemberOutline[] {
  const metadata = chainMetadata(type)
  return outline.methods.filter(
    ({ name, shape }) =>
      (mustAssert ? shape === 'asserts' : shape) &&
      !metadata.some(({ methods, helpers }) => methods.has(name) || helpers.has(name)) &&
      !isUsedByRelatives(type, name, inventory),
  )
}

/** The outline knows only its own file, and a base or a subclass in another may use the member. */
function isUsedByRelatives(type: AnyClass, name: string, { subclasses }: Inventory): boolean {
  const relatives = new Set([type, ...(subclasses.get(type) ?? [])].flatMap(classChain))
  relatives.delete(type)
  return [...relatives].some((relative) => readsMember(relative, ['this', 'super', type.name], name))
}
