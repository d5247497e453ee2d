/** Loads test files and finds their tests. A file that fails to load is an error of the run; the others go on. */

import { plainError } from '../../base/errors/error-record'
import { declaredTests } from '../../base/globals/declared-tests'
import { rowOf, type TestDefinition } from '../../base/model/definition'
import type { Vars } from '../../base/model/test'
import type { AnyClass } from '../../base/values/type-checks'
import { loaderFor } from '../load/loader'
import {
  declarationIn,
  exportedClasses,
  type LoadedFile,
  siteInFile,
  testClassSite,
  unexportedClasses,
} from './class-sites'
import { classTests } from './class-tests'
import { type CheckedFile, warnOfMissingTests } from './missing/files'
import { MissingGlobals } from './missing/globals'
import type { FoundClass } from './missing/members'
import { type ProcessSetup, type SetupOptions, setUpProcess } from './process-setup'
import { ProjectSources } from './project-sources'
import { fromRoot } from './test-files'

export interface DiscoveryOptions extends SetupOptions {
  env: string
  vars: Vars
  fixtures?: ReadonlyMap<string, unknown>
  projects?: readonly { fixtures: ReadonlyMap<string, unknown> }[]
  hooks?: { provide?: unknown }
  serial?: boolean
  onError(error: unknown, file: string): void
  /** Called for code that looks like a test but will not run. */
  onWarning?(message: string, file: string): void
  /** Calls the providers of `@each`. Without it, as in a worker, a method that has one stays a single test. */
  expandRows?(tests: TestDefinition[]): Promise<TestDefinition[]>
}

interface FileWithTests extends CheckedFile {
  setupBlocks: unknown[]
}

export class Discovery {
  /** By id, in the order found. */
  readonly tests = new Map<string, TestDefinition>()
  readonly classes = new Set<AnyClass>()
  /** Those of `classes` that were read without throwing. */
  private readonly found = new Map<AnyClass, FoundClass>()
  private readonly files = new Map<string, FileWithTests | undefined>()
  private readonly declaring: FileWithTests[] = []
  private hasRowTemplates = false
  private readonly sources: ProjectSources
  private readonly missingGlobals = new MissingGlobals()
  private setup: ProcessSetup | undefined

  constructor(private readonly options: DiscoveryOptions) {
    this.sources = new ProjectSources(options.root)
  }

  /** Loads those of the files that are new, in order. */
  async add(paths: readonly string[]): Promise<void> {
    if (!(await this.setUp())) return
    const loaded: FileWithTests[] = []
    for (const [index, path] of paths.entries()) {
      if (this.files.has(path)) continue
      await loaderFor(this.options.root).prepare(paths, index)
      const file = await this.load(path)
      this.files.set(path, file)
      if (file) loaded.push(file)
    }
    this.missingGlobals.report(this.options.onError)
    const owners = owningFiles(loaded)
    for (const file of loaded) this.collect(file, (type) => owners.get(type) === file && !this.classes.has(type))
    if (this.hasRowTemplates) await this.expandRows()
  }

  /** The tests of one file, as if no other had been added. */
  async takeAlone(path: string): Promise<Map<string, TestDefinition>> {
    await this.add([path])
    const tests = new Map(this.tests)
    for (const found of [this.tests, this.classes, this.found, this.files]) found.clear()
    this.setup = undefined
    return tests
  }

  /** Decorated classes that none of the files so far exports. */
  unexported(): ReturnType<typeof unexportedClasses> {
    return unexportedClasses(this.loadedFiles())
  }

  /** Reports what looks like a test but will not run. Call it once all files are added. */
  async reportMissingTests(isPartial: boolean): Promise<void> {
    const { root, onError, onWarning = () => {} } = this.options
    const unexported = this.unexported()
    for (const { file, outline } of unexported) {
      const message = `The class ${outline.name} has test decorators, but no file exports it, so its tests did not run.`
      onError(plainError('Error', `${file}:${outline.line}: ${message} Write "export class ${outline.name}".`), file)
    }
    const { sources, found: classes } = this
    warnOfMissingTests({ root, sources, classes, files: this.loadedFiles(), unexported, isPartial }, onWarning)
    await this.checkRests(onWarning)
  }

  /** `...rest` may also hold row fields, or what `provide` gave. Without those, the attempt warns when it is passed on. */
  private async checkRests(warn: (message: string, file: string) => void): Promise<void> {
    const { root, hooks, projects = [] } = this.options
    const tests = [...this.tests.values()].filter(
      (test) => (rowOf(test) || hooks?.provide) && test.fixtureRequests.some(({ isRest }) => isRest),
    )
    if (tests.length === 0) return
    const isFixture = (name: string): boolean => [this.options, ...projects].some(({ fixtures }) => fixtures?.has(name))
    const { warnOfFixturesInRest } = await import('./missing/rest-fixtures')
    warnOfFixturesInRest(tests, { root, sources: this.sources, isFixture }, warn)
  }

  private async expandRows(): Promise<void> {
    this.hasRowTemplates = false
    const expanded = await this.options.expandRows?.([...this.tests.values()])
    if (expanded) this.tests.clear()
    for (const test of expanded ?? []) this.register(test, (error) => this.options.onError(error, test.file))
  }

  private loadedFiles(): FileWithTests[] {
    return [...this.files.values()].filter((each) => each !== undefined)
  }

  /** Returns false if a setup file failed, which is reported once. */
  private async setUp(): Promise<boolean> {
    if (!this.setup) {
      this.setup = await setUpProcess(this.options)
      const { failure } = this.setup
      if (failure) this.reportLoadError(failure.error, failure.file)
      this.missingGlobals.report(this.options.onError)
    }
    return !this.setup.failure
  }

  private reportLoadError(error: unknown, file: string): void {
    if (this.options.installGlobals || !this.missingGlobals.take(error, file)) this.options.onError(error, file)
  }

  private async load(path: string): Promise<FileWithTests | undefined> {
    const { root, guard = (loading) => loading } = this.options
    const file = fromRoot(root, path)
    try {
      const loading = (this.setup as ProcessSetup).loadTestFile(path, file, this.sources)
      const { exports, setupBlocks } = await guard(loading, `Loading ${file}`)
      const declared = declaredTests().splice(0)
      return { path, file, exports, setupBlocks, declared, outline: this.sources.outlineOf(path) }
    } catch (error) {
      declaredTests().length = 0
      this.reportLoadError(error, file)
      return undefined
    }
  }

  private collect(from: FileWithTests, belongsHere: (type: AnyClass) => boolean): void {
    const { env, vars, fixtures, onWarning } = this.options
    const hasProjects = Boolean(this.options.projects?.length)
    let errors = 0
    const onError = (error: unknown): void => {
      errors++
      this.options.onError(error, from.file)
    }
    const groups: { line: number; tests: TestDefinition[] }[] = []
    for (const [type, exportName] of exportedClasses(from.exports)) {
      if (this.setup?.globals?.declaresOwnTests(type)) continue
      try {
        const site = belongsHere(type) ? testClassSite(type, exportName, from, this.sources) : undefined
        if (!site) continue
        this.classes.add(type)
        const errorsBefore = errors
        const tests = classTests(site, { env, vars, fixtures, hasProjects, onError, onWarning })
        groups.push({ line: site.declaredHere ? (site.outline?.line ?? 0) : 0, tests })
        this.found.set(type, { ...site, path: from.path, hasTests: tests.length > 0 || errors > errorsBefore })
      } catch (error) {
        onError(error)
      }
    }
    // Exports come in alphabetical order; tests run in the order written.
    groups.sort((a, b) => a.line - b.line)
    try {
      const site = { file: from.file, calls: from.outline.calls, setupBlocks: from.setupBlocks }
      for (const build of from.declared) groups.push({ line: 0, tests: build(site) })
    } catch (error) {
      onError(error)
    }
    from.hasResult = errors > 0 || groups.some(({ tests }) => tests.length > 0)
    const loadsAfter = this.loadsAfter(from)
    const settings = this.setup?.globals?.settingsOf(from.file)
    for (const { tests } of groups) {
      if (settings) for (const test of tests) Object.assign(test, settings)
      // Other runners keep a file's tests in order and in one process, so with their globals `serial` covers the file.
      if (settings && this.options.serial)
        for (const test of tests) test.serialSuite = topLevelOf(test) ?? test.serialSuite
      for (const test of tests) this.register(loadsAfter ? Object.assign(test, { loadsAfter }) : test, onError)
    }
  }

  /** Call it for each file in the order of loading. */
  private loadsAfter(from: FileWithTests): TestDefinition['loadsAfter'] {
    const earlier = this.declaring.length
    if (from.declared.length > 0) this.declaring.push(from)
    if (earlier === 0) return undefined
    let files: string[] | undefined
    return async () => {
      files ??= this.sources.loadedBefore(from.path, this.declaring.slice(0, earlier))
      return files
    }
  }

  private register(test: TestDefinition, onError: (error: unknown) => void): void {
    const first = this.tests.get(test.id)
    if (test.each?.kind === 'template') this.hasRowTemplates = true
    if (!first) return void this.tests.set(test.id, test)
    const places = `${test.file}:${first.line} and ${test.file}:${test.line}`
    const fix = 'Give one another name, title or label.'
    onError(plainError('Error', `Two tests have the same id, ${test.id}, at ${places}. ${fix}`))
  }
}

/** The key of the suite that holds all the `describe` and `it` calls of the test's file. */
function topLevelOf({ suites }: TestDefinition): string | undefined {
  return suites.find(({ key }) => key.startsWith('describe:'))?.key
}

/** A class that several files export belongs to the one with the highest `ownershipRank`, or else to the first. */
function owningFiles(files: readonly LoadedFile[]): Map<AnyClass, LoadedFile> {
  const owners = new Map<AnyClass, LoadedFile>()
  for (const file of files) {
    for (const type of exportedClasses(file.exports).keys()) {
      const owner = owners.get(type)
      if (!owner || ownershipRank(file, type) > ownershipRank(owner, type)) owners.set(type, file)
    }
  }
  return owners
}

/** A file that shows whether the class is a test class ranks above one that only declares it. */
function ownershipRank(file: LoadedFile, type: AnyClass): number {
  const declared = declarationIn(file.outline, type)
  const decides = declared?.abstract || siteInFile(type, exportedClasses(file.exports).get(type) as string, file)
  return (decides ? 2 : 0) + (declared ? 1 : 0)
}
