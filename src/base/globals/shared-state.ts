/** Every process-wide slot and key. A suite may load both the CommonJS and the ES module build, which must agree on them. */

type Slot =
  | 'AssertionError'
  | 'attemptStorage'
  | 'construction'
  | 'declaredTests'
  | 'decoratedClasses'
  | 'moduleDependencies'
  | 'interceptions'
  | 'isolatedFiles'
  | 'loader'
  | 'looseChecks'
  | 'mask'
  | 'openSuiteFile'
  | 'playwrightTest'
  | 'realTime'
  | 'snapshotSerializers'
  | 'stageTiming'
  | 'strictWarnings'

/** The value in a slot of `globalThis`. The first caller creates it. */
export function sharedState<T>(name: Slot, create: () => T): T {
  const key = Symbol.for(`staf.${name}`)
  const holder = globalThis as Record<symbol, unknown>
  if (!(key in holder)) Object.defineProperty(holder, key, { value: create() })
  return holder[key] as T
}

export function hasSharedState(name: Slot): boolean {
  return Symbol.for(`staf.${name}`) in globalThis
}

/** On what `t.skip` throws: the reason. */
export const SKIP_REASON: unique symbol = /* @__PURE__ */ Symbol.for('staf.skip')
/** On what `fixture()` returns: the function that builds it. */
export const FIXTURE_BUILD: unique symbol = /* @__PURE__ */ Symbol.for('staf.fixture')
/** On what `row()` returns: its properties. */
export const ROW_PROPERTIES: unique symbol = /* @__PURE__ */ Symbol.for('staf.row')
/** On a provider of `@each` that only reads a file. */
export const READS_FILE: unique symbol = /* @__PURE__ */ Symbol.for('staf.readsFile')
/** On a provider's argument: the `RowFileContext` that `rowsFrom` reads. */
export const ROW_FILE_CONTEXT: unique symbol = /* @__PURE__ */ Symbol.for('staf.rowFileContext')
/** On a test's own `testBody`: its definition. */
export const TEST_DEFINITION: unique symbol = /* @__PURE__ */ Symbol.for('staf.definition')
/** On a matcher: the function that checks a value. */
export const CHECK: unique symbol = /* @__PURE__ */ Symbol.for('staf.matcher')
/** On a type guard: its name. */
export const GUARD_NAME: unique symbol = /* @__PURE__ */ Symbol.for('staf.guard')
/** On `process`: the function that the watchdog calls inside the blocked thread. */
export const PROBE = 'staf.watchdog'
