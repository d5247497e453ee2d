/** Turns a function that reports through `done` into one that returns a promise. */
import { plainError } from '../model/errors'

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
  await Promise.all([called, (async () => call(done))()])
}
