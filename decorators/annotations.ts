/** What decorators record about a class and its methods. */
import type { RowTable } from '../src/base/model/rows'
import type { Vars } from '../src/base/model/test'
import { mergeProperties, type Properties } from '../src/base/values/properties'
import type { AnyClass } from '../src/base/values/type-checks'

/** What the decorators of one class or one method have set. */
export interface Annotations {
  properties: Properties
  /** One table for each `@each`, in the order written. */
  tables: RowTable[]
  /** One for each `@skip`. The first whose condition holds sets the `skip` property. */
  skips: { reason: string | true; when: ((run: { env: string; vars: Vars }) => unknown) | undefined }[]
  /** One for each `@fixtures`, in the order written. */
  fixtures: Record<string, unknown>[]
  /** Whether it has `@test`. */
  hasTest: boolean
  /** Not a property, since a suite may have its own property of that name. */
  isScenario?: boolean
  title?: string
}

export interface ClassMetadata {
  /** Present if the class itself has a test decorator. */
  own?: Annotations
  /** Methods with a test decorator. */
  methods: Map<string, Annotations>
  helpers: Set<string>
  injections: Injection[]
  /** Present if its constructor is injected. It holds the parameters that have `@inject`, by index. */
  parameters?: Map<number, Dependency>
  /** Known unless the class has only standard member decorators. */
  className?: string | undefined
}

/** A fixture's name, or a class. */
export type Token = string | AnyClass

export interface Dependency {
  /** Undefined if it goes by a type that the compiler did not record. */
  token: Token | undefined
  /** What the constructor of a class gets. */
  args: readonly Token[]
  byType?: boolean
}

export interface Injection extends Dependency {
  field: string | symbol
  set(instance: object, value: unknown): void
}

export function emptyAnnotations(): Annotations {
  return { properties: {}, tables: [], skips: [], fixtures: [], hasTest: false }
}

/** Decorators apply from the bottom up; this keeps lists in the order written, and lets the nearest value win. */
export function addProperties(annotations: Annotations, properties: Properties): void {
  annotations.properties = mergeProperties(mergeProperties({}, properties), annotations.properties)
}
