/** Finds the tests of the classes that `runTests` was given, or else those that `staf/suite` has declared. */

import { plainError } from '../../base/errors/error-record'
import { declaredTests } from '../../base/globals/declared-tests'
import type { TestDefinition } from '../../base/model/definition'
import { type AnyClass, describeType } from '../../base/values/type-checks'
import { classTests, type DiscoveryContext } from '../../core/discover/class-tests'

export function checkClasses(classes: unknown): asserts classes is readonly AnyClass[] {
  if (!Array.isArray(classes))
    throw new TypeError(`runTests takes an array of classes, but got ${describeType(classes)}.`)
  const wrong = classes.findIndex((type) => typeof type !== 'function' || !type.prototype)
  if (wrong >= 0)
    throw new TypeError(`runTests takes classes, but item ${wrong + 1} is ${describeType(classes[wrong])}.`)
}

/** An invalid class is an error of the run. The other classes still run. */
export function findTests(classes: readonly AnyClass[], context: DiscoveryContext): TestDefinition[] {
  const orReport = (find: () => TestDefinition[]): TestDefinition[] => {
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
      .flatMap((build) => orReport(() => build({ file: '', calls: [] })))
  }
  return [...namesOf(classes)].flatMap(([name, type]) => orReport(() => testsOf(type, name, context)))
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

/** A standalone run has no files. */
export function standaloneId({ className, name }: TestDefinition): string {
  return `${className}::${name}`
}

function testsOf(type: AnyClass, name: string, context: DiscoveryContext): TestDefinition[] {
  let isExplained = false
  const onError = (error: unknown): void => {
    isExplained = true
    context.onError(error)
  }
  const tests = classTests({ type, name, file: '' }, { ...context, onError })
  if (tests.length > 0 || isExplained) return tests.map((test) => Object.assign(test, { id: standaloneId(test) }))
  throw plainError('Error', `${name} has no tests. A test is a method of its own, or an inherited one with @test.`)
}
