/** Node keeps a module under its path as it was typed, so `./Cart` and `./cart` would be two copies of one file. */
import { isAbsolute, sep } from 'node:path'
import { createPathCanonicalizer, type PathCanonicalizer } from '../../base/os/paths'
import { CASE_INSENSITIVE_FS } from '../../base/os/system'

/** Gives the spelling on disk, except that staf's own files and those in `loaded` keep the spelling that they have. */
export function createModulePathCanonicalizer(loaded: readonly string[] = []): PathCanonicalizer {
  if (!CASE_INSENSITIVE_FS) return (file) => file
  const spell = createPathCanonicalizer()
  const asLoaded = new Map(loaded.filter((file) => isAbsolute(file)).map((file) => [spell(file), file]))
  const ownFolder = spell(__dirname) + sep
  return (file) => {
    if (!isAbsolute(file)) return file
    const spelled = spell(file)
    if (spelled.startsWith(ownFolder)) return __dirname + sep + spelled.slice(ownFolder.length)
    return asLoaded.get(spelled) ?? spelled
  }
}
