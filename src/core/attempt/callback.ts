/** Turns a function that reports through `done` into one that returns a promise. */

import { plainError } from '../../base/errors/error-record'
import type { BoundTest } from '../../base/model/definition'
import { hasTokensAt, tokensOf } from '../../base/values/source-tokens'
import { type AnyFunction, isError } from '../../base/values/type-checks'
import { parameterAt } from './fixtures/signature'

export type Done = (error?: unknown) => void

/** Resolves once `done` has been called and whatever `call` returned has settled. */
export async function untilDone(call: (done: Done) => unknown): Promise<void> {
  let done!: Done
  let calls = 0
  const called = new Promise<void>((resolve, reject) => {
    done = (error) => {
      if (++calls > 1) throw plainError('Error', 'done() was called more than once.', error ? { cause: error } : {})
      if (error === undefined || error === null) resolve()
      else reject(error)
    }
  })
  const returned = (async () => {
    const value = await call(done)
    if (isError(value)) throw value
  })()
  await Promise.all([called, returned])
}

/** For a body that destructures `done` from `provided`. */
export function waitingForDone(body: BoundTest['body']): BoundTest['body'] {
  return (provided, t) => untilDone((done) => body(Object.assign(Object(provided), { done }), t))
}

/** The compiler adds a number to a name that shadows another. */
const CALLBACK_NAME = /^(done|cb|callback|next|finish(ed)?|(on|test)Done|done(Fn|Cb|Callback))\d*$/
const FUNCTION_MEMBERS = ['call', 'apply', 'bind']

/**
 * What a function's tokens say of a parameter. It is a `callback` if it is called, or has a usual name.
 * It is an `object` if members are read from it, and `passed` if it is only handed on.
 */
export function parameterRole(fn: AnyFunction, name: string): 'callback' | 'object' | 'passed' | 'unused' {
  const tokens = tokensOf(fn)
  const isDot = (at: number): boolean => tokens[at] === '.' || tokens[at] === '?.'
  const [, ...uses] = tokens.flatMap((token, at) => (token === name && !isDot(at - 1) ? at : []))
  const memberAt = (at: number): string | undefined => (isDot(at + 1) ? tokens[at + 2] : undefined)
  const isCall = (at: number): boolean =>
    tokens[at + 1] === '(' ||
    memberAt(at) === '(' ||
    (FUNCTION_MEMBERS.includes(memberAt(at) ?? '') && tokens[at + 3] === '(')
  if (CALLBACK_NAME.test(name) || uses.some(isCall)) return 'callback'
  // In JavaScript that was not compiled, an inner variable may have the same name.
  const isShadowed = uses.some(
    (at) =>
      tokens[at + 1] === '=>' ||
      hasTokensAt(tokens, at + 1, ')', '=>') ||
      /^(const|let|var)$/.test(tokens[at - 1] ?? ''),
  )
  const isPassed = uses.some((at) => !isDot(at + 1)) || tokens.includes('arguments')
  // A function has these members too, and may be given others.
  const isOfObject = (at: number): boolean =>
    !isPassed || !(/^(name|length|fail)$/.test(memberAt(at) ?? '') || tokens[at + 3] === '=')
  const isRead = uses.some((at) => (isDot(at + 1) ? isOfObject(at) : hasTokensAt(tokens, at - 2, '}', '=')))
  return isRead && !isShadowed ? 'object' : isPassed ? 'passed' : 'unused'
}

/** Calls a method, unless it takes a callback in place of `provided`: nothing would wait for that. */
export function callMethod(method: AnyFunction, self: unknown, provided: unknown, t: unknown): unknown {
  const first = method.length > 0 ? parameterAt(method, 0) : undefined
  // The config's `provide` may give a function, or an object with such a member.
  const mayBeCalled = FUNCTION_MEMBERS.some((key) => key in Object(provided))
  if (first?.kind !== 'name' || mayBeCalled || parameterRole(method, first.name) !== 'callback')
    return Reflect.apply(method, self, [provided, t])
  const fix = 'Return a promise, or in a test take ({ done }).'
  throw new TypeError(`${method.name || 'The test'} would end without waiting for "${first.name}". ${fix}`)
}
