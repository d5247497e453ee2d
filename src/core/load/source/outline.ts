/** Gives a file's outline, from the cache if it is there. */
import { openSourceCache } from '../source-cache'
import type { Outline } from './outline-types'
import { readOutline } from './read-outline'

export type * from './outline-types'

/** Raise it when `readOutline` changes, so that cached outlines are read again. */
const OUTLINE_VERSION = '7'

export type Outliner = (file: string) => Outline

/** It reads each file once, and throws for one that does not parse. */
export function outlinerFor(root: string): Outliner {
  const cache = openSourceCache(root, 'outline', OUTLINE_VERSION)
  const known = new Map<string, Outline>()
  return (file) => {
    let outline = known.get(file)
    if (outline) return outline
    const entry = cache(file)
    if (entry.saved !== undefined) outline = JSON.parse(entry.saved) as Outline
    else {
      outline = readOutline(entry.source, file)
      entry.save(JSON.stringify(outline))
    }
    known.set(file, outline)
    return outline
  }
}
