/** Finds the tests of the classes that `runTests` was given, or else those that `staf/suite` has declared. */
import { classTests, type DiscoveryContext } from '../discover/class-tests'
import { declaredTests } from '../model/declared-tests'
import type { TestDefinition } from '../model/definition'
import { plainError } from '../model/errors'
import { type AnyClass, kindOf } from '../model/values'

export function checkClasses(classes: unknown): asserts classes is readonly AnyClass[] {
  if (!Array.isArray(classes)) throw new TypeError(`runTests takes an array of classes, but got ${kindOf(classes)}.`)
  const wrong = classes.findIndex((type) => typeof type !== 'function' || !type.prototype)
  if (wrong >= 0) throw new TypeError(`runTests takes classes, but item ${wrong + 1} is ${kindOf(classes[wrong])}.`)
}

/** A class that is wrong is an error of the run. The others go on. */
export function findTests(classes: readonly AnyClass[], context: DiscoveryContext): TestDefinition[] {
  const attempt = (find: () => TestDefinition[]): TestDefinition[] => {
    try {
      return find()
    } catch (error) {
      context.onError(error)
      return []
    }
  }
  if (classes.length === 0) {
    return declaredTests()
      .splice(0)
      .flatMap((build) => attempt(() => build({ file: '', calls: [] })))
  }
  return [...namesOf(classes)].flatMap(([name, type]) => attempt(() => testsOf(type, name, context)))
}

/** With no files to tell them apart, classes of one name get a number. */
function namesOf(classes: readonly AnyClass[]): Map<string, AnyClass> {
  const named = new Map<string, AnyClass>()
  for (const type of new Set(classes)) {
    const wanted = type.name || 'Anonymous'
    let name = wanted
    for (let copy = 2; named.has(name); copy++) name = `${wanted} (${copy})`
    named.set(name, type)
  }
  return named
}

function testsOf(type: AnyClass, name: string, context: DiscoveryContext): TestDefinition[] {
  let isExplained = false
  const onError = (error: unknown): void => {
    isExplained = true
    context.onError(error)
  }
  const tests = classTests({ type, name, file: '' }, { ...context, onError })
  if (tests.length > 0 || isExplained) return tests.map((test) => Object.assign(test, { id: `${name}::${test.name}` }))
  throw plainError('Error', `${name} has no tests. A test is a method of its own, or an inherited one with @test.`)
}
