/** Compares what the files declare with what will run, and warns of each difference. It reads only cached outlines. */
import { basename } from 'node:path'
import { chainMetadata, classChain, hasTestDecorator } from '../../../../decorators/metadata'
import type { declaredTests } from '../../../base/globals/declared-tests'
import { addTo } from '../../../base/values/collections'
import { type AnyClass, fieldOf, isClass, isPlainObject } from '../../../base/values/type-checks'
import type { ClassOutline, ForeignCall } from '../../load/source/outline'
import { hookMeantBy } from '../../load/source/test-shapes'
import {
  type ClassLocation,
  declarationIn,
  exportedClasses,
  findDeclaration,
  type LoadedFile,
  TEST_CLASS,
  TEST_FILE,
  unreachableClasses,
} from '../class-sites'
import type { ProjectSources } from '../project-sources'
import { fromRoot } from '../test-files'
import { checkTestClass, type Inventory } from './members'

export interface CheckedFile extends LoadedFile {
  /** What it declared through `staf/suite`. */
  declared: ReturnType<typeof declaredTests>
  /** Whether it gave a test or an error. */
  hasResult?: boolean
}

export interface Findings extends Pick<Inventory, 'classes' | 'isPartial'> {
  root: string
  sources: ProjectSources
  files: readonly CheckedFile[]
  /** Classes that have been reported as an error. */
  unexported: readonly ClassLocation[]
}

const OTHER_RUNNER =
  /^(node:test|bun:test|vitest|mocha|ava|tap|tape|uvu|qunit|jasmine|@jest\/globals|@japa\/runner|@playwright\/test)$/
/** With `globals` or a Playwright Test config, an import of one of these gives staf's own functions. */
const REDIRECTED = /^(vitest|mocha|@jest\/globals|@playwright\/test)$/
/** Names that other runners take for test files. */
const MISNAMED_FILE = /[._-](tests|specs)\.\w+$|[_-]spec\.\w+$|_test\.\w+$|^test_/
const MAX_ITEMS_SEARCHED = 1000

export function warnOfMissingTests(findings: Findings, onWarning: (message: string, file: string) => void): void {
  const { files, classes, isPartial } = findings
  const warned = new Set<string>()
  const warnedFiles = new Set<string>()
  const warn = (file: string, line: number, message: string): void => {
    const text = `${file}:${line}: ${message}`
    if (!warned.has(text)) onWarning(text, file)
    warned.add(text)
    warnedFiles.add(file)
  }
  const { locations, subclasses } = locateClasses(findings)
  const inventory = { classes, subclasses, isPartial, locate: (type: AnyClass) => locations.get(type), warn }
  for (const found of classes.values()) checkTestClass(found, inventory)

  const reported = new Set(findings.unexported.map(({ outline }) => outline))
  for (const file of files) checkCollections(file, inventory, reported)
  // A decorator such as testdeck's @suite runs its class through `describe`, with no export.
  const mayDeclareItself = (outline: ClassOutline, file: LoadedFile): boolean =>
    Boolean(outline.decorated) && (file as CheckedFile).declared.length > 0
  const isUnexported = (outline: ClassOutline, file: LoadedFile): boolean =>
    !mayDeclareItself(outline, file) &&
    !outline.exported &&
    !outline.used &&
    !reported.has(outline) &&
    looksLikeTests(outline, file)
  for (const { file, outline } of unreachableClasses(files, isUnexported)) {
    const problem = outline.abstract
      ? 'is abstract and no class extends it, so its tests do not run. Extend it, or remove "abstract" and export it.'
      : `is not exported, so it does not run. Write "export class ${outline.name}" at the top level, or remove it.`
    warn(file, outline.line, `${outline.name} ${problem}`)
  }
  for (const file of files) {
    for (const call of file.outline.foreignCalls ?? []) checkForeignCall(call, file, inventory)
    if (!warnedFiles.has(file.file)) checkFile(file, files, inventory)
  }
}

/** Finds the source of each test class and of its bases, and the subclasses of each base. */
function locateClasses({ root, sources, files, classes }: Findings) {
  const locations = new Map<AnyClass, ClassLocation | undefined>()
  for (const { type, file, outline, declaredIn } of classes.values()) {
    if (outline) locations.set(type, { file: declaredIn ? fromRoot(root, declaredIn) : file, outline })
  }
  const subclasses = new Map<AnyClass, AnyClass[]>()
  const byPath = new Map(files.map((file) => [file.path, file]))
  let exporters: Map<AnyClass, LoadedFile> | undefined
  for (const { type, written = type, path, hasTests } of classes.values()) {
    for (const base of classChain(written).slice(0, -1)) {
      addTo(subclasses, base, type)
      if (locations.get(base) || (locations.has(base) && hasTests)) continue
      exporters ??= new Map(
        files.flatMap((file) => [...exportedClasses(file.exports).keys()].map((each) => [each, file])),
      )
      const [location] = [byPath.get(path), exporters.get(base)].flatMap((from) => {
        const outline = from && declarationIn(from.outline, base)
        return outline ? { file: from.file, outline } : []
      })
      // Following imports may parse many files, so it waits for a sign of a mistake.
      const isSuspect = hasTests ? hasHookLikeName(base) : TEST_CLASS.test(type.name)
      const far = !location && isSuspect ? findDeclaration(base, path, sources) : undefined
      locations.set(base, far ? { file: fromRoot(root, far.path), outline: far.outline } : location)
    }
  }
  return { locations, subclasses }
}

function hasHookLikeName(type: AnyClass): boolean {
  return [type, type.prototype].flatMap(Object.getOwnPropertyNames).some((name) => hookMeantBy(name, false))
}

function looksLikeTests(
  { name, methods, derived, nested, abstract, suspects = [] }: ClassOutline,
  { path }: LoadedFile,
): boolean {
  if (name === '') return false
  const shapes = methods.map(({ shape }) => shape)
  if (abstract)
    return shapes.includes('asserts') || (TEST_FILE.test(path) && methods.some(({ decorated }) => decorated))
  if (/Tests?$/.test(name)) return methods.length + suspects.length > 0 || derived === true
  if (TEST_CLASS.test(name)) return shapes.some(Boolean) || (derived === true && TEST_FILE.test(path))
  return TEST_FILE.test(path) && !nested && shapes.includes('asserts')
}

/** A class inside an exported array, map, object or namespace is not an export. */
function checkCollections(
  { exports, file, path, outline }: LoadedFile,
  inventory: Inventory,
  reported: Set<ClassOutline>,
): void {
  const values =
    isPlainObject(exports) || Object(exports)[Symbol.toStringTag] === 'Module'
      ? Object.keys(Object(exports)).map((key) => fieldOf(exports, key))
      : [exports]
  for (const type of values.flatMap((value) => (typeof value === 'object' ? classesInside(value, 2) : []))) {
    if (inventory.classes.has(type) || inventory.subclasses.has(type)) continue
    const here = declarationIn(outline, type)
    // A file that was not loaded may export it by name.
    if (here ? here.abstract || reported.has(here) : inventory.isPartial) continue
    const asserts = here?.methods.some(({ shape }) => shape === 'asserts')
    const isNamed =
      /Tests?$/.test(type.name) || (TEST_CLASS.test(type.name) && here?.methods.some(({ shape }) => shape))
    if (!isNamed && !chainMetadata(type).some(hasTestDecorator) && !(asserts && TEST_FILE.test(path))) continue
    if (here) reported.add(here)
    const fix = 'Export each class under a name of its own, or use @each on one class.'
    const problem = `${here?.name || 'A test class'} is exported inside an array or an object, so it does not run.`
    inventory.warn(file, here?.line ?? 1, `${problem} ${fix}`)
  }
}

function classesInside(value: unknown, depth: number): AnyClass[] {
  if (typeof value === 'function') return isClass(value) ? [value] : []
  if (depth === 0) return []
  // Descriptors, so that no getter runs.
  const items = Array.isArray(value)
    ? value
    : value instanceof Map || value instanceof Set
      ? [...value.values()]
      : isPlainObject(value)
        ? Object.values(Object.getOwnPropertyDescriptors(value)).map((each) => each.value)
        : []
  return items.slice(0, MAX_ITEMS_SEARCHED).flatMap((item) => classesInside(item, depth - 1))
}

function checkForeignCall(
  { name, from, line, isHook }: ForeignCall,
  { file, path, declared }: CheckedFile,
  { warn }: Inventory,
): void {
  if (from === 'staf') {
    const fix = `Use it() from 'staf/suite', or put @${name} on a method.`
    warn(file, line, `${name} from 'staf' is a decorator, so this call declares no test. ${fix}`)
  } else if (REDIRECTED.test(from) && declared.length > 0) return
  else if (OTHER_RUNNER.test(from) || (declared.length === 0 && !isHook && TEST_FILE.test(path))) {
    const fix = `Use 'staf/${from.includes('playwright') ? 'playwright' : 'suite'}', or leave the file out with "ignore".`
    warn(file, line, `${name}() comes from '${from}', so staf does not run what it declares. ${fix}`)
  }
}

/** A file that gave nothing, though its name or its content says that it holds tests. */
function checkFile(
  checked: CheckedFile,
  files: readonly LoadedFile[],
  { classes, subclasses, isPartial, warn }: Inventory,
): void {
  const { file, path, outline, exports, hasResult } = checked
  const isTestFile = /\.(test|spec|e2e)\.\w+$/.test(path)
  if (hasResult && !outline.testFunctions) return
  const isMisnamed = MISNAMED_FILE.test(basename(path))
  if ((!isTestFile && !isMisnamed) || isImported(checked, files)) return
  for (const { name, line } of outline.testFunctions ?? []) {
    const fix = "Make it a method of an exported class, or pass it to it() from 'staf/suite'."
    warn(file, line, `${name} is a function, so it is not a test. ${fix}`)
  }
  if (hasResult || outline.testFunctions) return
  if (isMisnamed) {
    const meant = outline.classes.find(
      ({ exported, used, abstract, methods }) =>
        exported && !used && !abstract && methods.some(({ shape }) => shape === 'asserts'),
    )
    const fix = 'End its name in Test, or name the file *.test.ts.'
    if (meant) warn(file, meant.line, `${meant.name} is not a test class, so it does not run. ${fix}`)
    return
  }
  const isUsed = (type: AnyClass): boolean => classes.get(type)?.hasTests || subclasses.has(type)
  // A file that was not loaded may import it.
  if ((isPartial && Object.keys(Object(exports)).length > 0) || [...exportedClasses(exports).keys()].some(isUsed))
    return
  const fix = 'If it is not a test file, rename it or leave it out with "ignore".'
  warn(file, 1, `This file has no tests. Export a test class, or call it() from 'staf/suite'. ${fix}`)
}

/** By name only, since resolving every import would be slow. */
function isImported({ path }: LoadedFile, files: readonly LoadedFile[]): boolean {
  const stem = (name: string): string => basename(name).replace(/\.[cm]?[jt]sx?$/, '')
  return files.some(({ outline }) => outline.imports.some((specifier) => stem(specifier) === stem(path)))
}
