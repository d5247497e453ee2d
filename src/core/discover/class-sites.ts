/** Finds the test classes among what files export, and the source that declares each. */
import { basename } from 'node:path'
import type { ClassMetadata } from '../../../decorators/metadata'
import { allMetadata, chainMetadata, classChain, hasTestDecorator } from '../../../decorators/metadata'
import { type AnyClass, fieldOf, isClass, isPlainObject } from '../../base/values/type-checks'
import type { ClassOutline, Outline } from '../load/source/outline'
import type { ClassSite } from './class-tests'
import { isInjectable } from './injection'
import type { ProjectSources } from './project-sources'

export interface LoadedFile {
  path: string
  /** Relative to the root. */
  file: string
  exports: unknown
  outline: Outline
}

export const TEST_FILE = /[.-]test\.\w+$|\.(spec|e2e)\.\w+$/
export const TEST_CLASS = /(Tests?|Spec|Suite)$/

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

/** The outline of `type` in a file. Two classes with one name are told apart by their methods. */
export function declarationIn(outline: Outline, type: AnyClass): ClassOutline | undefined {
  const fits = ({ methods }: ClassOutline): boolean => methods.every(({ name }) => Object.hasOwn(type.prototype, name))
  const closest = (isNamed: (each: ClassOutline) => boolean): ClassOutline | undefined =>
    outline.classes.filter((each) => isNamed(each) && fits(each)).sort((a, b) => b.methods.length - a.methods.length)[0]
  // Compilers rename a class that would shadow another, and make up a name for a nameless one.
  const plainName = type.name.replace(/^_+|\d+$/g, '')
  const hasNoMethods = (): boolean => Object.getOwnPropertyNames(type.prototype).length === 1
  const matchesAnonymous = ({ methods }: ClassOutline): boolean =>
    isAnonymous(type) && (methods.length > 0 || hasNoMethods())
  return (
    closest(({ name }) => name !== '' && name === type.name) ??
    closest((each) => (each.name === '' ? matchesAnonymous(each) : each.name === plainName))
  )
}

/** The class as it was written, if a class decorator has replaced it with a subclass. */
function undecoratedClass(type: AnyClass, exportName: string, outline: Outline): AnyClass {
  const written = outline.classes.find(
    ({ name, decorated }) => decorated && name !== '' && [exportName, type.name].includes(name),
  )
  return (written && classChain(type).findLast((link) => declarationIn(outline, link) === written)) ?? type
}

function isAnonymous({ name }: AnyClass): boolean {
  return /^$|(^|_)default$|^_a\d*$|^exports$/.test(name)
}

/** Undefined if the class is not a test class. */
export function testClassSite(
  type: AnyClass,
  exportName: string,
  from: LoadedFile,
  sources: ProjectSources,
): ClassSite | undefined {
  const site = siteInFile(type, exportName, from)
  if (!site || site.declaredHere) return site
  const { outline, path: declaredIn } = findDeclaration(type, from.path, sources) ?? {}
  return outline?.abstract ? undefined : { ...site, outline, declaredIn, name: nameOf(type, exportName, from, outline) }
}

/** Like `testClassSite`, but reads only the exporting file's outline and follows no imports. */
export function siteInFile(type: AnyClass, exportName: string, from: LoadedFile): ClassSite | undefined {
  const written = undecoratedClass(type, exportName, from.outline)
  const here = declarationIn(from.outline, written)
  const name = nameOf(written, exportName, from, here)
  const qualifies =
    from.exports === type ||
    [name, written.name, exportName].some((each) => TEST_CLASS.test(each)) ||
    (here !== undefined && TEST_FILE.test(from.path) && !isInjectable(type)) ||
    chainMetadata(type).some(hasTestDecorator)
  if (!qualifies || here?.abstract) return undefined
  return { type, written, name, file: from.file, outline: here, declaredHere: here !== undefined }
}

/** Classes made by one function share a name, so they are named after their exports. */
function nameOf(type: AnyClass, exportName: string, from: LoadedFile, outline: ClassOutline | undefined): string {
  if (exportName !== 'default') return isAnonymous(type) || outline?.nested ? exportName : type.name
  return isAnonymous(type) ? basename(from.path).replace(/\..*/, '') : type.name
}

/** Follows a file's imports to the source of a class that it re-exports or extends. */
export function findDeclaration(
  type: AnyClass,
  start: string,
  sources: ProjectSources,
): { path: string; outline: ClassOutline } | undefined {
  for (const path of sources.withImports(start)) {
    const outline = declarationIn(sources.outlineOf(path), type)
    if (outline) return { path, outline }
  }
  return undefined
}

export interface ClassLocation {
  file: string
  outline: ClassOutline
}

/** Classes in these files that have test decorators, but that no file exports or extends. */
export function unexportedClasses(files: readonly LoadedFile[]): ClassLocation[] {
  const exported = files.flatMap(({ exports }) => [...exportedClasses(exports).keys()])
  const reached = new Set(exported.flatMap(chainMetadata))
  const unreached = [...allMetadata()].filter((metadata) => hasTestDecorator(metadata) && !reached.has(metadata))
  if (unreached.length === 0) return []
  // A mixin is a class that extends another inside a function.
  const canRun = ({ abstract, nested, derived }: ClassOutline): boolean => !abstract && !(nested && derived)
  return unreachableClasses(
    files,
    (each) => canRun(each) && unreached.some((metadata) => matchesOutline(metadata, each)),
  )
}

/** The candidates that no file exports or extends. */
export function unreachableClasses(
  files: readonly LoadedFile[],
  isCandidate: (outline: ClassOutline, from: LoadedFile) => boolean,
): ClassLocation[] {
  const classesOf = ({ exports }: LoadedFile): AnyClass[] => [...exportedClasses(exports).keys()]
  let bases: AnyClass[] | undefined
  return files.flatMap((from) => {
    const declares = (each: ClassOutline) => (type: AnyClass) => declarationIn(from.outline, type) === each
    const isUsed = (each: ClassOutline): boolean => {
      if (classesOf(from).some(declares(each))) return true
      // Another file may have a base of the same name.
      if (each.name !== '' && !each.used && !each.nested) return false
      bases ??= [...new Set(files.flatMap(classesOf).flatMap((type) => classChain(type).slice(0, -1)))]
      return bases.some(declares(each))
    }
    return from.outline.classes
      .filter((each) => isCandidate(each, from) && !isUsed(each))
      .map((outline) => ({ file: from.file, outline }))
  })
}

function matchesOutline(metadata: ClassMetadata, outline: ClassOutline): boolean {
  const hasMethod = (key: string): boolean => outline.methods.some(({ name, decorated }) => decorated && name === key)
  return (metadata.className ?? outline.name) === outline.name && [...metadata.methods.keys()].every(hasMethod)
}
