/** The parts of Node that staf uses although they are not documented. Each use checks that the part is still there. */
import type { ChildProcess } from 'node:child_process'
import type { AnyFunction } from '../values/type-checks'

/** Reads a private function, such as `process.reallyExit`. */
export function privateFunction<T = AnyFunction>(owner: object, name: string): T {
  const found: unknown = Reflect.get(owner, name)
  if (typeof found === 'function') return found as T
  throw new Error(`staf needs Node's private "${name}", which Node ${process.version} lacks. Use Node 20, 22 or 24.`)
}

/** False once `unref()` was called on it, or it has exited. */
export function keepsProcessAlive(child: ChildProcess): boolean {
  const handle: object | null = Reflect.get(child, '_handle')
  return Boolean(handle && privateFunction(handle, 'hasRef').call(handle))
}

/** Node gives signals only to the main thread's loop. Its binding works in any thread that has `--expose-internals`. */
export function listenForSignalInThread(signal: number, onsignal: () => void): void {
  const { internalBinding } = module.require('internal/test/binding')
  const Signal = privateFunction<new () => { start(signal: number): void }>(internalBinding('signal_wrap'), 'Signal')
  Object.assign(new Signal(), { onsignal }).start(signal)
}
