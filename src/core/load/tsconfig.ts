/** Finds the tsconfig that an editor would use for a file. */

import { existsSync } from 'node:fs'
import { dirname, join, relative, sep } from 'node:path'
import type { FileMatcher, PathsMatcher, TsConfigJson, TsConfigResult } from 'get-tsconfig'
import { resolveOnDisk } from '../../base/os/paths'
import { memoize } from '../../base/values/functions'
import { hasForeignDecorators } from './compile/decorator-use'
import { isInstalled, isTypeScript } from './module-format'
import { readSource } from './read-source'

export type CompilerOptions = TsConfigJson.CompilerOptions

/** Loaded on first use, so that a project with no tsconfig starts without it. */
const library = (): typeof import('get-tsconfig') => require('get-tsconfig')

/** These keep the import of a type, which then fails. Nothing has checked that a file outside `include` obeys them. */
const TYPE_IMPORT_OPTIONS = ['verbatimModuleSyntax', 'preserveValueImports', 'importsNotUsedAsValues'] as const
const JSX_OPTIONS = ['jsx', 'jsxFactory', 'jsxFragmentFactory', 'jsxImportSource'] as const

export class Tsconfig {
  readonly options: CompilerOptions
  /** The options as text, for cache keys. */
  readonly key: string
  private readonly parsed: TsConfigResult
  private filesMatcher: FileMatcher | undefined
  private pathsMatcher: PathsMatcher | null | undefined

  /** `fallback` is the root's tsconfig, which serves where this one could not load a file. */
  constructor(
    readonly path: string,
    readonly fallback?: Tsconfig,
    without: readonly (keyof CompilerOptions)[] = [],
  ) {
    try {
      this.parsed = { path: path.replaceAll(sep, '/'), config: library().parseTsconfig(path, new DecodedFiles()) }
    } catch (error) {
      throw unreadable(path, error)
    }
    this.options = { ...this.parsed.config.compilerOptions }
    for (const name of without) delete this.options[name]
    if (fallback && JSX_OPTIONS.every((name) => this.options[name] === undefined))
      for (const name of JSX_OPTIONS) Object.assign(this.options, { [name]: fallback.options[name] })
    this.key = JSON.stringify(this.options) + (fallback?.key ?? '')
  }

  get isStrict(): boolean {
    return Boolean(this.options.alwaysStrict ?? this.options.strict)
  }

  get keepsTypeImports(): boolean {
    return TYPE_IMPORT_OPTIONS.some((name) => this.options[name])
  }

  /** Throws if `include`, `references` or `paths` is malformed, which would otherwise show only on first use. */
  validate(): this {
    try {
      this.references()
      this.includes(join(dirname(this.path), 'index.ts'))
      this.mapSpecifier('index')
      return this
    } catch (error) {
      throw unreadable(this.path, error)
    }
  }

  /** The tsconfig files that `references` names, and that exist. */
  references(): string[] {
    const paths = (this.parsed.config.references ?? []).map(({ path }) => resolveOnDisk(dirname(this.path), path))
    return paths.map((path) => (path.endsWith('.json') ? path : join(path, 'tsconfig.json'))).filter(existsSync)
  }

  includes(file: string): boolean {
    this.filesMatcher ??= library().createFilesMatcher(this.parsed)
    return this.filesMatcher(file) !== undefined
  }

  /** The paths that `paths` and `baseUrl` give for a specifier, in the order to try. */
  mapSpecifier(specifier: string): string[] {
    if (this.pathsMatcher === undefined) this.pathsMatcher = library().createPathsMatcher(this.parsed)
    return this.pathsMatcher?.(specifier) ?? []
  }
}

/** get-tsconfig checks no types, and its own TypeErrors mean nothing to a user. */
function unreadable(path: string, error: unknown): Error {
  const wrongType = 'A setting has the wrong type. Run tsc to see which.'
  return new Error(`${path} cannot be read: ${error instanceof TypeError ? wrongType : (error as Error).message}`)
}

/** get-tsconfig reads UTF-8 only, and asks its cache first. This one answers with text in any Unicode form. */
class DecodedFiles extends Map<string, string> {
  override get(key: string): string | undefined {
    const file = /^readFileSync:(.*):utf8$/s.exec(key)?.[1]
    return file === undefined ? super.get(key) : readSource(file)
  }
}

export class TsconfigFinder {
  hasOnlyStrictModules = false
  private readonly problems = new Map<string, string>()

  /** `warn` may get one message many times. `forAll` is the path of a tsconfig that applies to every file. */
  constructor(
    private readonly root: string,
    private readonly warn: (message: string) => void = () => {},
    readonly forAll = process.env.TSX_TSCONFIG_PATH ? resolveOnDisk(process.env.TSX_TSCONFIG_PATH) : undefined,
  ) {}

  /** The nearest that includes the file, following references; else the nearest; else the root's. None for a package. */
  readonly for = memoize((file: string): Tsconfig | undefined => {
    if (isInstalled(file)) return undefined
    const tsconfig = this.forAll ? this.read(this.forAll) : this.find(file)
    return tsconfig?.keepsTypeImports && !tsconfig.includes(file) ? this.leftOut(tsconfig) : tsconfig
  })

  /** tsc makes every module strict. staf's own suites rely on the options, and the root's count for a file it includes. */
  isStrictIfModule(file: string): boolean {
    if (this.hasOnlyStrictModules) return true
    const own = this.for(file)
    return own?.isStrict === false && own.fallback?.isStrict === true && own.fallback.includes(file)
  }

  /** Decorators written for one dialect fail in odd ways under the other, so a dialect that may be unintended is named. */
  checkDialect(file: string, source: string): void {
    const tsconfig = this.for(file)
    const ofRoot = tsconfig?.fallback
    if (!ofRoot?.options.experimentalDecorators || tsconfig?.options.experimentalDecorators !== undefined) return
    if (!isTypeScript(file) || !ofRoot.includes(file) || !hasForeignDecorators(source, file)) return
    this.warn(
      `${this.shown(tsconfig?.path ?? '')} does not set "experimentalDecorators", so its files have standard decorators, ` +
        `unlike those of ${this.shown(ofRoot.path)}. Set it to true or false there.`,
    )
  }

  private find(file: string): Tsconfig | undefined {
    const own = this.above(dirname(file))
    const ofRoot = this.above(this.root)[0]
    const [first, ...farther] = own.length > 0 ? own : this.above(this.root)
    if (first === undefined) return undefined
    const nearest = this.readFor(file, first)
    if (farther.length === 0 && nearest?.references().length === 0) return nearest
    for (const path of [first, ...farther]) {
      const found = this.includer(file, this.readIfValid(path), new Set())
      if (found) return found
    }
    return nearest ?? (ofRoot === undefined ? undefined : this.readFor(file, ofRoot))
  }

  /** As in the editor, a referenced project comes before the one that refers to it, unless it is in a folder above. */
  private includer(file: string, tsconfig: Tsconfig | undefined, seen: Set<Tsconfig>): Tsconfig | undefined {
    if (!tsconfig || seen.has(tsconfig)) return undefined
    seen.add(tsconfig)
    const own = tsconfig.includes(file) ? tsconfig : undefined
    for (const path of tsconfig.references()) {
      if (own && !path.startsWith(dirname(own.path) + sep)) continue
      const isNear = file.startsWith(dirname(path) + sep)
      const found = this.includer(file, isNear ? this.readFor(file, path) : this.readIfValid(path), seen)
      if (found) return found
    }
    return own
  }

  /** Every tsconfig.json in the folder and above it, nearest first. */
  private readonly above = memoize((folder: string): string[] => {
    const path = join(folder, 'tsconfig.json')
    return [...(existsSync(path) ? [path] : []), ...(dirname(folder) === folder ? [] : this.above(dirname(folder)))]
  })

  private readonly read = memoize((path: string): Tsconfig => {
    const ofRoot = this.forAll ?? this.above(this.root)[0]
    const tsconfig = new Tsconfig(path, ofRoot === undefined || ofRoot === path ? undefined : this.readIfValid(ofRoot))
    return ofRoot === path ? tsconfig : tsconfig.validate()
  })

  private readonly leftOut = memoize(
    ({ path, fallback }: Tsconfig) => new Tsconfig(path, fallback, TYPE_IMPORT_OPTIONS),
  )

  /** Reads one that may be the file's own. If it is broken, that is an error for the root's, and else a warning. */
  private readFor(file: string, path: string): Tsconfig | undefined {
    const tsconfig = this.readIfValid(path)
    // Plain JavaScript, such as the build of a linked package, runs without its tsconfig.
    if (tsconfig || !isTypeScript(file)) return tsconfig
    const problem = this.problems.get(path) as string
    if (path === this.above(this.root)[0]) throw new Error(problem)
    const reason = problem.replace(path, () => this.shown(path)).replace(/\.?$/, '.')
    this.warn(`${reason} Its files are compiled as if it were not there.`)
    return undefined
  }

  private readIfValid(path: string): Tsconfig | undefined {
    try {
      return this.problems.has(path) ? undefined : this.read(path)
    } catch (error) {
      this.problems.set(path, (error as Error).message)
      return undefined
    }
  }

  private shown(path: string): string {
    return relative(this.root, path).replaceAll(sep, '/')
  }
}
