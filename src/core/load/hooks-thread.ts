/**
 * Adds hooks to `import()`. Node 26 deprecates `register` for `registerHooks`, which Node 20 lacks, and which would also
 * take `require` away from staf's cache. A user can do nothing about that warning, so it is not shown.
 */
import { register } from 'node:module'
import { pathToFileURL } from 'node:url'
import type { MessagePort } from 'node:worker_threads'

export function registerOnHooksThread(specifier: string, data: object, transferList: MessagePort[] = []): void {
  const before = Reflect.get(process, 'noDeprecation')
  // Under --no-deprecation the property is read-only, and an assignment would throw.
  Reflect.set(process, 'noDeprecation', true)
  try {
    register(specifier, pathToFileURL(__filename), { data, transferList })
  } finally {
    Reflect.set(process, 'noDeprecation', before)
  }
}
