/** What only a file's source can tell: `abstract`, `private` and `protected`, and the line of each test. */
import type { FixtureRequest } from '../../../base/model/definition'

/** Written like a test: it takes `provided` or nothing, and it `asserts`, or `acts` and returns nothing. */
export type TestShape = 'asserts' | 'acts'

/** A member that is written like a test or a hook, but cannot be one. */
export type SuspectMember = { name: string; line: number } & (
  | { kind: 'field' | 'static' }
  | { kind: 'duplicate'; replacedAt: number }
  | { kind: 'hook'; hook: string }
)

/** A call that declares a test or a hook, with a function that is not from `staf/suite`. */
export interface ForeignCall {
  name: string
  from: string
  line: number
  isHook?: true
}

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
  fixtureRequests?: FixtureRequest[]
  /** Only for a public method with no decorator, which its file does not call. */
  shape?: TestShape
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
  /** Declared with `export`, at the top level. */
  exported?: true
  /** Its file uses it, other than to export it. */
  used?: true
  methods: MemberOutline[]
  suspects?: SuspectMember[]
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
  foreignCalls?: ForeignCall[]
  /** Functions named `test…` that are written like tests, and that the file does not use. */
  testFunctions?: { name: string; line: number }[]
  /** The specifiers that it imports, requires or exports from, apart from `import type`. */
  imports: string[]
  /** It imports or requires a specifier that is computed at run time. */
  computesImports?: true
  /** Present if it is written as an ES module. */
  esExports?: EsExports
  /** It names `mockModule`. */
  mocksModules?: true
  /** Present if it may export a config: as an object written out, or as a value that only running it can tell. */
  configShape?: 'object' | 'computed' | undefined
}
