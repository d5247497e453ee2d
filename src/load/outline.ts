/** What only a file's source can tell: `abstract`, `private` and `protected`, and the line of each test. */
import type { Ask } from '../model/definition'
import { readOutline } from './read-outline'
import { openSourceCache } from './source-cache'

export interface MemberOutline {
  name: string
  /** The line of the name. */
  line: number
  /** From its first decorator to its closing brace. */
  span: [first: number, last: number]
  /** `private` or `protected`. */
  hidden?: true
  decorated?: true
  /** What a decorated method destructures, since a decorator may put a wrapper in its place. */
  asks?: Ask[]
}

export interface ClassOutline {
  /** Empty for a class with no name. */
  name: string
  line: number
  /** From its first decorator to its closing brace. */
  span: [first: number, last: number]
  abstract?: true
  decorated?: true
  /** It has an `extends` clause. */
  derived?: true
  /** Declared in a function, as a mixin is. */
  nested?: true
  methods: MemberOutline[]
  /** Its public fields that hold a function literal. */
  functionFields?: string[]
}

/** A call with a title, such as `it('pays', ...)`. A title that is not a literal is null. */
export type TitledCall = [title: string | null, first: number, last: number]

export interface EsExports {
  names: string[]
  /** The specifier of each `export * from`. */
  allFrom: string[]
}

export interface Outline {
  classes: ClassOutline[]
  calls: TitledCall[]
  /** The specifiers that it imports, requires or exports from, apart from `import type`. */
  imports: string[]
  /** It imports or requires a name that it works out while it runs. */
  computesImports?: true
  /** Present if it is written as an ES module. */
  esExports?: EsExports
  /** It names `mockModule`. */
  mocksModules?: true
  /** Present if it may export a config: as an object written out, or as a value that only running it can tell. */
  configShape?: 'object' | 'computed' | undefined
}

/** Raise it when `readOutline` changes, so that cached outlines are read again. */
const OUTLINE_VERSION = '4'

export type Outliner = (file: string) => Promise<Outline>

export function outlinerFor(root: string): Outliner {
  const outlineOf = syncOutlinerFor(root)
  return async (file) => outlineOf(file)
}

export function syncOutlinerFor(root: string): (file: string) => Outline {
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
