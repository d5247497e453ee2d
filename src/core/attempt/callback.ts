/** Turns a function that reports through `done` into one that returns a promise. */

import { plainError } from '../../base/errors/error-record'
import type { BoundTest } from '../../base/model/definition'
import { isError } from '../../base/values/type-checks'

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
