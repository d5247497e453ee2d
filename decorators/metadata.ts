/** What decorators record about a class and its methods. reflect-metadata stores it, alike in both decorator dialects. */

/** @internal It is bundled, so the published types must not import it. */
import 'reflect-metadata/lite'
import { sharedState } from '../src/base/globals/shared-state'
import type { RunValues } from '../src/base/model/definition'
import type { RowTable } from '../src/base/model/rows'
import type { KnownIssue } from '../src/base/values/known-issue'
import { mergeProperties, type Properties } from '../src/base/values/properties'
import type { AnyClass } from '../src/base/values/type-checks'

export type SkipCondition = (run: RunValues) => unknown

/** What the decorators of one class or one method have set. */
export interface Annotations {
  properties: Properties
  /** One table for each `@each`, in the order written. */
  tables: RowTable[]
  /** One for each `@skip`. The first whose condition holds sets the `skip` property. */
  skips: { reason: string | true; when: SkipCondition | undefined }[]
  knownIssues?: (KnownIssue & { when?: SkipCondition })[]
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
  parameters?: Map<number, InjectedValue>
  /** Known unless the class has only standard member decorators. */
  className?: string | undefined
}

/** A fixture's name, or a class. */
export type Token = string | AnyClass

export interface InjectedValue {
  /** Undefined for `@inject()` on a type that the compiler did not record. */
  token: Token | undefined
  /** What the constructor of a class gets. */
  args: readonly Token[]
  byType?: boolean
}

export interface Injection extends InjectedValue {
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

const KEY = 'staf:class'

// Compilers give standard decorators a metadata object only if this symbol exists.
const symbols = Symbol as { metadata?: symbol }
symbols.metadata ??= Symbol.for('Symbol.metadata')
const METADATA: symbol = symbols.metadata

/** The metadata of every decorated class, so that discovery can report one that no file exports. */
export function allMetadata(): Set<ClassMetadata> {
  return sharedState('decoratedClasses', () => new Set())
}

/** `holder` is the prototype under `experimentalDecorators`, and the class's metadata object otherwise. */
export function metadataOn(holder: object): ClassMetadata {
  let metadata: ClassMetadata | undefined = Reflect.getOwnMetadata(KEY, holder)
  if (!metadata) {
    metadata = { methods: new Map(), helpers: new Set(), injections: [] }
    Reflect.defineMetadata(KEY, metadata, holder)
    allMetadata().add(metadata)
  }
  return metadata
}

/** The class's own metadata, without its bases'. */
export function ownMetadata(type: AnyClass): ClassMetadata | undefined {
  const standard = Object.hasOwn(type, METADATA) ? (Reflect.get(type, METADATA) as object | undefined) : undefined
  return (standard && Reflect.getOwnMetadata(KEY, standard)) ?? Reflect.getOwnMetadata(KEY, type.prototype)
}

/** The class's bases from the most basic, then the class itself. */
export function classChain(type: AnyClass): AnyClass[] {
  const base = Object.getPrototypeOf(type)
  return typeof base === 'function' && base.prototype ? [...classChain(base), type] : [type]
}

export function chainMetadata(type: AnyClass): ClassMetadata[] {
  return classChain(type).flatMap((link) => ownMetadata(link) ?? [])
}

export function hasTestDecorator(metadata: ClassMetadata): boolean {
  return metadata.own !== undefined || metadata.methods.size > 0
}
