/** Reads a class together with its bases. */
import { type ClassMetadata, ownMetadata } from '../../decorators/metadata'
import type { AnyClass } from '../model/values'

/** The class's bases from the most basic, then the class itself. */
export function chainOf(type: AnyClass): AnyClass[] {
  const base = Object.getPrototypeOf(type)
  return typeof base === 'function' && base.prototype ? [...chainOf(base), type] : [type]
}

export function metadataOfChain(type: AnyClass): ClassMetadata[] {
  return chainOf(type).flatMap((link) => ownMetadata(link) ?? [])
}

export function hasTestDecorator(metadata: ClassMetadata): boolean {
  return metadata.own !== undefined || metadata.methods.size > 0
}
