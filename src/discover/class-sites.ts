/** Finds the test classes among what files export, and the source that declares each. */
import { basename, sep } from 'node:path'
import { allMetadata, type ClassMetadata } from '../../decorators/metadata'
import type { ClassOutline, Outline } from '../load/outline'
import { type AnyClass, fieldOf, isClass, isPlainObject } from '../model/values'
import { chainOf, hasTestDecorator, metadataOfChain } from './class-chain'
import type { ClassSite } from './class-tests'

export interface LoadedFile {
  path: string
  /** Relative to the root. */
  file: string
  exports: unknown
  outline: Outline
}

export interface SourceAccess {
  outlineOf(path: string): Promise<Outline>
  resolve(specifier: string, from: string): string | undefined
}

const TEST_FILE = /[.-]test\.\w+$|\.(spec|e2e)\.\w+$/
const TEST_CLASS = /(Tests?|Spec|Suite)$/

/** The classes that a file exports, each with the name of its export. */
export function exportedClasses(exports: unknown): Map<AnyClass, string> {
  const classes = new Map<AnyClass, string>()
  if (isClass(exports)) classes.set(exports, 'default')
  for (const key of Object.keys(Object(exports))) {
    const value = fieldOf(exports, key)
    if (isClass(value) && !classes.has(value)) classes.set(value, key)
    else if (key === 'default' && isPlainObject(value)) {
      for (const [name, inner] of Object.entries(value)) if (isClass(inner)) classes.set(inner, name)
    }
  }
  return classes
}

/** The outline of `type` in a file. Its methods tell it from another class of the same name. */
export function declarationIn(outline: Outline, type: AnyClass): ClassOutline | undefined {
  const fits = ({ methods }: ClassOutline): boolean => methods.every(({ name }) => Object.hasOwn(type.prototype, name))
  // Compilers rename a class that would shadow another, and make up a name for a nameless one.
  const plainName = type.name.replace(/^_+|\d+$/g, '')
  return (
    outline.classes.find((each) => each.name === type.name && fits(each)) ??
    outline.classes.find((each) => (each.name === plainName || (each.name === '' && isNameless(type))) && fits(each))
  )
}

function isNameless({ name }: AnyClass): boolean {
  return /^$|(^|_)default$|^_a\d*$|^exports$/.test(name)
}

/** Undefined if the class is no test class. */
export async function testClassSite(
  type: AnyClass,
  exportName: string,
  from: LoadedFile,
  source: SourceAccess,
): Promise<ClassSite | undefined> {
  const site = siteInFile(type, exportName, from)
  if (!site || site.declaredHere) return site
  const outline = await findDeclaration(type, from.path, source, new Set())
  return outline?.abstract ? undefined : { ...site, outline }
}

/** As far as the exporting file can tell, without following its imports. */
export function siteInFile(type: AnyClass, exportName: string, from: LoadedFile): ClassSite | undefined {
  const here = declarationIn(from.outline, type)
  const name = !isNameless(type)
    ? type.name
    : exportName === 'default'
      ? basename(from.path).replace(/\..*/, '')
      : exportName
  const qualifies =
    from.exports === type ||
    TEST_CLASS.test(name) ||
    (here !== undefined && TEST_FILE.test(from.path)) ||
    metadataOfChain(type).some(hasTestDecorator)
  if (!qualifies || here?.abstract) return undefined
  return { type, name, file: from.file, outline: here, declaredHere: here !== undefined }
}

/** Follows a file's imports to the source of a class that it only passes on. */
async function findDeclaration(
  type: AnyClass,
  path: string,
  source: SourceAccess,
  seen: Set<string>,
): Promise<ClassOutline | undefined> {
  if (seen.has(path) || !/\.[cm]?[jt]sx?$/.test(path) || path.includes(`${sep}node_modules${sep}`)) return undefined
  seen.add(path)
  const outline = await source.outlineOf(path)
  let found = declarationIn(outline, type)
  for (const specifier of outline.imports.filter((name) => !/^staf(\/|$)/.test(name))) {
    const next = found ? undefined : source.resolve(specifier, path)
    if (next) found = await findDeclaration(type, next, source, seen)
  }
  return found
}

/** Classes in these files that have test decorators, but that no file exports or extends. */
export function unexportedClasses(files: readonly LoadedFile[]): { file: string; outline: ClassOutline }[] {
  const exported = files.flatMap(({ exports }) => [...exportedClasses(exports).keys()])
  const reached = new Set(exported.flatMap(metadataOfChain))
  const orphans = [...allMetadata()].filter((metadata) => hasTestDecorator(metadata) && !reached.has(metadata))
  if (orphans.length === 0) return []
  const bases = [...new Set(exported.flatMap(chainOf))]
  return files.flatMap(({ file, outline, exports }) => {
    const own = [...exportedClasses(exports).keys()]
    const isUsed = (each: ClassOutline): boolean =>
      own.some((type) => declarationIn(outline, type) === each) ||
      bases.some(
        (type) => exported.some((sub) => sub.prototype instanceof type) && declarationIn(outline, type) === each,
      )
    const suspects = outline.classes.filter(
      (each) => !each.abstract && !each.nested && orphans.some((orphan) => describes(orphan, each)),
    )
    return suspects.filter((each) => !isUsed(each)).map((each) => ({ file, outline: each }))
  })
}

function describes(metadata: ClassMetadata, outline: ClassOutline): boolean {
  const hasMethod = (key: string): boolean => outline.methods.some(({ name, decorated }) => decorated && name === key)
  return (metadata.className ?? outline.name) === outline.name && [...metadata.methods.keys()].every(hasMethod)
}
