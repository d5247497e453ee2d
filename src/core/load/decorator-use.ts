/** Tells from a file's tokens whose decorators it uses. When in doubt, they count as another library's. */
import jsTokens from 'js-tokens'
import { MAY_HAVE_DECORATOR } from './module-format'

const STAF_IMPORT = /\bimport\s*\{([^}]*)\}\s*from\s*['"]staf(?:\/playwright)?['"]/g
/** The uses of staf's decorators that go by type. */
const READS_TYPES = /\binjectable\b|\binject\s*(\(\s*\)|as\b)|@inject\b(?!\s*[(<])/

/** staf's own work in either dialect. */
export function hasForeignDecorators(source: string): boolean {
  if (!MAY_HAVE_DECORATOR.test(source)) return false
  const own = [...source.matchAll(STAF_IMPORT)].flatMap(([, names]) => names?.match(/[\w$]+(?=\s*(,|$))/g) ?? [])
  let isAfterAt = false
  for (const { value } of jsTokens(source)) {
    if (isAfterAt && !own.includes(value)) return true
    isAfterAt = value === '@'
  }
  return false
}

/** Metadata loads the modules of the types that it names, so a file gets it only if a decorator may read it. */
export function mayReadMetadata(source: string): boolean {
  return (
    MAY_HAVE_DECORATOR.test(source) &&
    (READS_TYPES.test(source) || !source.match(STAF_IMPORT) || hasForeignDecorators(source))
  )
}
