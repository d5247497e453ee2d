/** One mocked module: runs its factory, and tracks the calls of the functions that it exports. */
import { fn, type Mock } from 'jest-mock'
import { unknownName } from '../../base/errors/usage-error'
import { type CurrentAttempt, currentAttempt } from '../../base/globals/current-attempt'
import { type AnyFunction, fieldOf, isClass, isPlainObject, isThenable } from '../../base/values/type-checks'
import type { Loaded } from '../../core/load/loader'

export class MockedModule {
  /** Missing until the factory has succeeded. */
  result: Loaded | undefined
  ready: Promise<void> = Promise.resolve()
  wantsOriginal = false
  owner: () => CurrentAttempt | undefined = () => undefined

  constructor(
    readonly id: number,
    readonly specifier: string,
    /** See `Dependencies.targetOf`. */
    readonly target: string,
  ) {}

  build(make: () => unknown): void {
    const keep = (result: unknown): void => {
      if (result === undefined) {
        const fix = 'Return the exports, as in () => ({ send() {} })'
        throw new TypeError(`The factory of mockModule('${this.specifier}') returned nothing. ${fix}.`)
      }
      this.result = { exports: this.track(result, 1) }
    }
    const result = make()
    if (isThenable(result)) this.ready = Promise.resolve(result).then(keep)
    else keep(result)
    // Whoever waits for the mock reports its failure.
    this.ready.catch(() => {})
  }

  get exports(): unknown {
    if (this.result) return this.result.exports
    const fix = "Await the mock's `ready` first, or use import()"
    throw new Error(`The factory of mockModule('${this.specifier}') has not ended yet. ${fix}.`)
  }

  calls(name = 'default'): unknown[][] {
    const { exports } = this
    const tracked = typeof exports === 'function' && name === 'default' ? exports : fieldOf(exports, name)
    if (isMock(tracked)) return tracked.mock.calls
    const known = Object.keys(Object(exports)).filter((key) => isMock(fieldOf(exports, key)))
    throw new TypeError(`mockModule('${this.specifier}').calls(): ${unknownName('function', name, known)}`)
  }

  /** Tracks the exported functions, and those of a default export that is a plain object. */
  private track(value: unknown, depth: number): unknown {
    if (typeof value === 'function') return isClass(value) || isMock(value) ? value : this.tracker(value as AnyFunction)
    if (depth < 0 || !isPlainObject(value)) return value
    const trackEntry = ([key, member]: [string, unknown]): [string, unknown] => [
      key,
      this.track(member, key === 'default' ? depth - 1 : -1),
    ]
    const exports = Object.fromEntries(Object.entries(value).map(trackEntry))
    // Without the mark, a default import gets the whole object, as it does from CommonJS.
    return depth > 0 && 'default' in exports ? Object.defineProperty(exports, '__esModule', { value: true }) : exports
  }

  /** Each attempt gets a mock function of its own, so it sees no calls or stubs of a concurrent test or an earlier attempt. */
  private tracker(real: AnyFunction): unknown {
    const mockOf = (implementation: AnyFunction): Mock =>
      Object.assign(fn(implementation as () => unknown), { ...real }, real.prototype && { prototype: real.prototype })
    const base = mockOf(real)
    const ofAttempts = new WeakMap<CurrentAttempt, Mock>()
    const current = (): Mock => {
      const attempt = currentAttempt()
      if (!attempt || this.owner()) return base
      if (!ofAttempts.has(attempt)) ofAttempts.set(attempt, mockOf(base))
      return ofAttempts.get(attempt) as Mock
    }
    return new Proxy(base, {
      apply: (_, self, args) => Reflect.apply(current(), self, args),
      construct: (_, args, target) => Reflect.construct(current(), args, target),
      get: (_, key) => Reflect.get(current(), key),
    })
  }
}

function isMock(value: unknown): value is Mock {
  return typeof value === 'function' && fieldOf(value, '_isMockFunction') === true
}
