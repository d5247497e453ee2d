/** Reads how a body or a hook wants to be called: which fixtures it asks for, and whether it takes `done`. */
import { type Done, untilDone } from '../attempt/callback'
import { type FirstParameter, NO_ASKS, parameterAt } from '../attempt/signature'
import type { Ask } from '../model/definition'
import type { TestContext } from '../model/test-context'
import type { AnyFunction } from '../model/values'

export interface Callable {
  asks: readonly Ask[]
  call(provided: unknown, t: TestContext): unknown
}

interface RowArguments {
  /** What comes before `provided`. */
  values?: readonly unknown[]
  /** The keys that join `provided`. */
  row?: object | undefined
}

/** A compiler adds a number to a name that hides another. */
const DONE = /^done\d*$/
const CALLBACK = /^(cb|callback)\d*$/

const INSTEAD_OF_THIS: Record<string, string> = {
  timeout: "Pass it after the title: it('title', { timeout: '5s' }, body). A hook takes it after its function.",
  retries: "Pass it after the title: it('title', { retries: 2 }, body).",
  skip: 'Call t.skip(); t is the second parameter.',
}

function refuseThis(_target: object, key: string | symbol): never {
  const instead = Object.hasOwn(INSTEAD_OF_THIS, key) ? INSTEAD_OF_THIS[key as string] : 'Use a variable or a fixture.'
  throw new TypeError(`staf/suite has no this.${String(key)}. ${instead}`)
}

/** Stands where Mocha has its context, to say what to write instead. */
export const NO_THIS: object = new Proxy({}, { get: refuseThis, set: refuseThis })

/** `what` names the call in messages. */
export function toCallable(fn: AnyFunction, what: string, { values = [], row }: RowArguments = {}): Callable {
  if (/GeneratorFunction/.test(Object.prototype.toString.call(fn))) {
    throw new TypeError(`${what} got a generator, whose code would never run. Make it async.`)
  }
  const [first, second] = [parameterAt(fn, values.length), parameterAt(fn, values.length + 1)]
  // A function that gathers a row with `...args` gets the row alone.
  const takesMore = values.length === 0 || first.kind === 'name' || first.kind === 'pattern'
  const call = (...more: unknown[]): unknown => Reflect.apply(fn, NO_THIS, takesMore ? [...values, ...more] : values)
  const asks = first.kind === 'pattern' ? first.asks : NO_ASKS

  if (isDone(first, what)) return { asks, call: (_provided, t) => untilDone((done) => call(done, t)) }
  // Jest puts it after a row's object.
  if (isDone(second, what)) return { asks, call: (provided) => untilDone((done) => call(provided, done)) }
  if (!asks.some(({ name }) => name === 'done') || (row && 'done' in row)) return { asks, call }
  return {
    asks: asks.filter(({ name }) => name !== 'done'),
    call: (provided, t) => untilDone((done) => call(withDone(provided, done), t)),
  }
}

function isDone(parameter: FirstParameter, what: string): boolean {
  if (parameter.kind !== 'name') return false
  if (!CALLBACK.test(parameter.name)) return DONE.test(parameter.name)
  throw new TypeError(`${what} would end without waiting for "${parameter.name}". Name the callback "done".`)
}

/** The hooks and the body of a test share `provided`, and each has its own `done`. */
function withDone(provided: unknown, done: Done): unknown {
  return new Proxy(Object(provided), { get: (target, key) => (key === 'done' ? done : target[key]) })
}
