/** Makes a package's name resolve to another file, for `require` and for `import`. */
import { pathToFileURL } from 'node:url'
import { commonJs } from './commonjs'
import { registerOnHooksThread } from './hooks-thread'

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
