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
  const closest = (isNamed: (each: ClassOutline) => boolean): ClassOutline | undefined =>
    outline.classes.filter((each) => isNamed(each) && fits(each)).sort((a, b) => b.methods.length - a.methods.length)[0]
  // Compilers rename a class that would shadow another, and make up a name for a nameless one.
  const plainName = type.name.replace(/^_+|\d+$/g, '')
  const isBare = (): boolean => Object.getOwnPropertyNames(type.prototype).length === 1
  const isThisNameless = ({ methods }: ClassOutline): boolean => isNameless(type) && (methods.length > 0 || isBare())
  return (
    closest(({ name }) => name !== '' && name === type.name) ??
    closest((each) => (each.name === '' ? isThisNameless(each) : each.name === plainName))
  )
}

/** The class as it was written, where a class decorator has put a subclass in its place. */
function asWritten(type: AnyClass, exportName: string, outline: Outline): AnyClass {
  const written = outline.classes.find(
    ({ name, decorated }) => decorated && name !== '' && [exportName, type.name].includes(name),
  )
  return (written && chainOf(type).findLast((link) => declarationIn(outline, link) === written)) ?? type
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
  return outline?.abstract ? undefined : { ...site, outline, name: nameOf(type, exportName, from, outline) }
}

/** As far as the exporting file can tell, without following its imports. */
export function siteInFile(type: AnyClass, exportName: string, from: LoadedFile): ClassSite | undefined {
  const written = asWritten(type, exportName, from.outline)
  const here = declarationIn(from.outline, written)
  const name = nameOf(written, exportName, from, here)
  const qualifies =
    from.exports === type ||
    [name, written.name, exportName].some((each) => TEST_CLASS.test(each)) ||
    (here !== undefined && TEST_FILE.test(from.path)) ||
    metadataOfChain(type).some(hasTestDecorator)
  if (!qualifies || here?.abstract) return undefined
  return { type, written, name, file: from.file, outline: here, declaredHere: here !== undefined }
}

/** A function may make one class many times, and only their exports tell those apart. */
function nameOf(type: AnyClass, exportName: string, from: LoadedFile, outline: ClassOutline | undefined): string {
  if (exportName !== 'default') return isNameless(type) || outline?.nested ? exportName : type.name
  return isNameless(type) ? basename(from.path).replace(/\..*/, '') : type.name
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

export interface ClassPlace {
  file: string
  outline: ClassOutline
}

/** Classes in these files that have test decorators, but that no file exports or extends. */
export function unexportedClasses(files: readonly LoadedFile[]): ClassPlace[] {
  const exported = files.flatMap(({ exports }) => [...exportedClasses(exports).keys()])
  const reached = new Set(exported.flatMap(metadataOfChain))
  const orphans = [...allMetadata()].filter((metadata) => hasTestDecorator(metadata) && !reached.has(metadata))
  if (orphans.length === 0) return []
  return unusedAmong(files, (each) => orphans.some((orphan) => describes(orphan, each)))
}

/** Classes with no decorator that are named and written as test classes, but that no file exports or extends. */
export function forgottenClasses(files: readonly LoadedFile[]): ClassPlace[] {
  return unusedAmong(
    files,
    ({ name, nested, decorated, methods }) =>
      !nested && !decorated && /Tests?$/.test(name) && methods.length > 0 && !methods.some((each) => each.decorated),
  )
}

function unusedAmong(files: readonly LoadedFile[], isSuspect: (outline: ClassOutline) => boolean): ClassPlace[] {
  const classesOf = ({ exports }: LoadedFile): AnyClass[] => [...exportedClasses(exports).keys()]
  let bases: AnyClass[] | undefined
  return files.flatMap((from) => {
    const declares = (each: ClassOutline) => (type: AnyClass) => declarationIn(from.outline, type) === each
    const isUsed = (each: ClassOutline): boolean => {
      if (classesOf(from).some(declares(each))) return true
      bases ??= [...new Set(files.flatMap(classesOf).flatMap((type) => chainOf(type).slice(0, -1)))]
      return bases.some(declares(each))
    }
    // A mixin is a class that extends another inside a function.
    return from.outline.classes
      .filter((each) => !each.abstract && !(each.nested && each.derived) && isSuspect(each) && !isUsed(each))
      .map((outline) => ({ file: from.file, outline }))
  })
}

function describes(metadata: ClassMetadata, outline: ClassOutline): boolean {
  const hasMethod = (key: string): boolean => outline.methods.some(({ name, decorated }) => decorated && name === key)
  return (metadata.className ?? outline.name) === outline.name && [...metadata.methods.keys()].every(hasMethod)
}
