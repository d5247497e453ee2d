/** Adds hooks to `import()`, and makes a package's name resolve to another file, for `require` and for `import`. */
import { register } from 'node:module'
import { pathToFileURL } from 'node:url'
import type { MessagePort } from 'node:worker_threads'
import { commonJs } from './private-api'

/**
 * Node 26 deprecates `register` for `registerHooks`, which Node 20 lacks, and which would also
 * take `require` away from staf's cache. A user can do nothing about that warning, so it is not shown.
 */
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

/** Absolute paths, by the exact specifier that each replaces. */
export type Redirects = Record<string, string>

export function redirectRequire(redirects: Redirects): void {
  const resolve = commonJs._resolveFilename
  commonJs._resolveFilename = (request, ...rest) =>
    Object.hasOwn(redirects, request) ? (redirects[request] as string) : resolve.call(commonJs, request, ...rest)
}

/** Call it after staf's other hooks are registered, since the newest hook is asked first. */
export function redirectImport(redirects: Redirects): void {
  const urls = Object.entries(redirects).map(([specifier, file]) => [specifier, pathToFileURL(file).href])
  const hook = `const urls = new Map(${JSON.stringify(urls)})
    export const resolve = (specifier, context, next) => next(urls.get(specifier) ?? specifier, context)`
  registerOnHooksThread(`data:text/javascript,${encodeURIComponent(hook)}`, {})
}
