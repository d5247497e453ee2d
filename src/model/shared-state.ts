/** State that every copy of staf in a process agrees on: a suite may load both the CommonJS and the ES module build. */
export function sharedState<T>(name: string, create: () => T): T {
  const key = Symbol.for(`staf.${name}`)
  const holder = globalThis as Record<symbol, unknown>
  if (!(key in holder)) Object.defineProperty(holder, key, { value: create() })
  return holder[key] as T
}
