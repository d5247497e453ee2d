/** Stores what decorators say about a class, with reflect-metadata, the same way in both decorator dialects. */
import 'reflect-metadata/lite'
import { mergeProperties, type Properties } from '../src/model/properties'
import { sharedState } from '../src/model/shared-state'
import type { Vars } from '../src/model/test'
import type { AnyClass } from '../src/model/values'

export type Row = Record<string, unknown>

/** What the decorators of one class or one method say. */
export interface Marks {
  properties: Properties
  /** One table for each `@each`, in the order written. */
  tables: (readonly Row[])[]
  /** One for each `@skip`. The first whose condition holds sets the `skip` property. */
  skips: { reason: string | true; when: ((run: { env: string; vars: Vars }) => unknown) | undefined }[]
  /** Has `@test`. */
  declared: boolean
  title?: string
}

export interface ClassMetadata {
  /** Present if the class itself has a test decorator. */
  own?: Marks
  /** Methods with a test decorator. */
  methods: Map<string, Marks>
  helpers: Set<string>
  injections: Injection[]
  /** Known unless the class has only standard member decorators. */
  className?: string | undefined
}

export interface Injection {
  token: string | AnyClass
  field: string | symbol
  set(instance: object, value: unknown): void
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

export function emptyMarks(): Marks {
  return { properties: {}, tables: [], skips: [], declared: false }
}

/** Decorators apply from the bottom up; this keeps lists in the order written, and lets the nearest value win. */
export function addProperties(marks: Marks, properties: Properties): void {
  marks.properties = mergeProperties(mergeProperties({}, properties), marks.properties)
}
