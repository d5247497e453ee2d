/** Stands in for the packages `@jest/globals` and `mocha`. The objects `jest` and `vi` each have the members of both. */
import { currentAttempt } from '../../base/globals/current-attempt'
import { checkProperties, type Properties } from '../../base/values/properties'
import { innermostBlock } from '../../libraries/suite/open-blocks'
import type { Block } from '../../libraries/suite/tree'
import { DECLARE_FUNCTIONS } from '../globals/declare'
import { waitFor, waitUntil } from '../vitest/wait-for'
import { createDoubles, type Doubles } from './doubles'
import { createModuleCalls, type ModuleCalls } from './modules'
import { createFakeTimers, type FakeTimers } from './timers'

export { expect } from './expect'

export interface JestObject extends Doubles<JestObject>, FakeTimers<JestObject>, ModuleCalls<JestObject> {
  /** The timeout of every test and hook of the file. */
  setTimeout(milliseconds: number): JestObject
  /** The retries of the enclosing `describe` or file. */
  retryTimes(count: number, options?: object): JestObject
  setConfig(config: { testTimeout?: number }): JestObject
  waitFor: typeof waitFor
  waitUntil: typeof waitUntil
}

function createJestObject(name: 'jest' | 'vi'): JestObject {
  const self = (): JestObject => object
  /** As in Jest, a call from a running test or hook comes too late to have an effect. */
  const setProperties = (method: string, properties: Properties, scope: 'file' | 'describe'): JestObject => {
    const label = `${name}.${method}()`
    checkProperties(properties, label)
    if (currentAttempt()) return object
    let block: Block = innermostBlock(label)
    while (scope === 'file' && block.parent) block = block.parent
    Object.assign(block.properties, properties)
    return object
  }
  const object: JestObject = {
    ...createDoubles(name, self),
    ...createFakeTimers(name, self),
    ...createModuleCalls(name, self),
    setTimeout: (timeout) => setProperties('setTimeout', { timeout }, 'file'),
    retryTimes: (retries) => setProperties('retryTimes', { retries }, 'describe'),
    setConfig: ({ testTimeout: timeout }) =>
      setProperties('setConfig', timeout === undefined ? {} : { timeout }, 'file'),
    waitFor,
    waitUntil,
  }
  return object
}

export const jest = createJestObject('jest')
export const vi = createJestObject('vi')

export const { describe, suite, xdescribe, fdescribe, it, test, xit, xtest, fit } = DECLARE_FUNCTIONS
export const { before, after, beforeAll, afterAll, beforeEach, afterEach } = DECLARE_FUNCTIONS
export const { setup, teardown, suiteSetup, suiteTeardown } = DECLARE_FUNCTIONS
