/** Playwright's `expect`, tied to the running attempt, and with staf's snapshot matchers. It loads on first use. */

import { currentAttempt } from '../../base/globals/current-attempt'
import type { Attempt } from '../../core/attempt/attempt'
import {
  callUnlessMistaken,
  droppedArgument,
  expectMatcher,
  promiseForValue,
  valueForOptions,
} from '../assert/tracked-expect'
import { type Assertion, runAssertion } from './assertion'
import { settingsOfAttempt } from './attempt-settings'
import { loadPlaywrightTest } from './launch'
import { toHaveScreenshot, toMatchAriaSnapshot, toMatchSnapshot } from './page-matchers'

type Matchers = Record<string, unknown>
type Configuration = { soft?: boolean | undefined; timeout?: number | undefined }

/** The part of Playwright's `expect` that this file calls. */
interface BaseExpect {
  (received: unknown, message?: unknown): Matchers
  poll(received: unknown, options?: unknown): Matchers
  configure(configuration: object): BaseExpect
  extend(matchers: object): BaseExpect
}

type TestPackage = { expect: BaseExpect; mergeExpects(...expects: object[]): BaseExpect }

let loaded: BaseExpect | undefined

/** Playwright's own `expect` behind each of staf's. */
const bases = new WeakMap<object, () => BaseExpect>()

export function loadExpect(): BaseExpect {
  loaded ??= loadPlaywrightTest<TestPackage>().expect.extend({ toHaveScreenshot, toMatchAriaSnapshot, toMatchSnapshot })
  return loaded
}

export function createMergedExpect(expects: object[]): unknown {
  const merged = loadPlaywrightTest<TestPackage>().mergeExpects(
    loadExpect(),
    ...expects.map((each) => bases.get(each)?.() ?? each),
  )
  return createExpect(() => merged)
}

/** Playwright's own `soft` looks for a test of its runner, so that setting stays here. */
export function createExpect(base: () => BaseExpect = loadExpect, configuration: Configuration = {}): unknown {
  const begin = (isPoll: boolean) => (received: unknown, messageOrOptions?: unknown) => {
    const attempt = currentAttempt() as Attempt | undefined
    const timeout = configuration.timeout ?? (attempt && settingsOfAttempt(attempt).expectTimeout)
    const configured = timeout === undefined ? base() : base().configure({ timeout })
    const message = typeof messageOrOptions === 'string' ? messageOrOptions : Object(messageOrOptions).message
    const start = (value: unknown) => (isPoll ? configured.poll : configured)(value, messageOrOptions)
    const isSoft = Boolean(configuration.soft)
    return matchers({ received, message, isPoll, isSoft, modifiers: [], start }, expectMatcher())
  }
  const configure = ({ soft = configuration.soft, timeout = configuration.timeout, ...others }: Configuration) =>
    createExpect(() => base().configure(others), { soft, timeout })
  const own: Record<string, () => unknown> = {
    soft: () => createExpect(base, { ...configuration, soft: true }),
    poll: () => begin(true),
    configure: () => configure,
    extend: () => (added: object) => {
      const extended = base().extend(added)
      return createExpect(() => extended, configuration)
    },
  }
  const expect = new Proxy(begin(false), {
    get(target, key) {
      if (typeof key === 'string' && Object.hasOwn(own, key)) return own[key]?.()
      // Module interop and `await` probe for these, which must not load the package.
      const isProbe = typeof key === 'symbol' || key in target || key === 'then' || key === '__esModule'
      return Reflect.get(isProbe ? target : base(), key)
    },
  })
  bases.set(expect, base)
  return expect
}

function matchers(assertion: Assertion, complete: (() => void) | undefined): Matchers {
  return new Proxy({} as Matchers, {
    get(_, key) {
      if (typeof key === 'symbol' || key === 'then' || key === 'toJSON') return undefined
      if (key === 'not' || key === 'resolves' || key === 'rejects') {
        return matchers({ ...assertion, modifiers: [...assertion.modifiers, key] }, complete)
      }
      return function matcher(...args: unknown[]): unknown {
        complete?.()
        const name = `expect(…).${[...assertion.modifiers, key].join('.')}()`
        const call = { name, matcher: key, args }
        const awaits = assertion.modifiers.some((modifier) => modifier !== 'not')
        const mistake =
          droppedArgument(call) ??
          valueForOptions(call) ??
          (awaits ? undefined : promiseForValue(call, assertion.received))
        return callUnlessMistaken(mistake, () => runAssertion(assertion, key, args, matcher))
      }
    },
  })
}
