/** Stores what decorators set on a class, with reflect-metadata, the same way in both decorator dialects. */
import 'reflect-metadata/lite'
import { sharedState } from '../src/base/globals/shared-state'
import type { AnyClass } from '../src/base/values/type-checks'
import type { ClassMetadata } from './annotations'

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
