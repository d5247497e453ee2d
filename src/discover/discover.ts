/** Loads test files and finds their tests. A file that fails to load is an error of the run; the others go on. */
import { loaderFor } from '../load/loader'
import { outlinerFor } from '../load/outline'
import { type TestFileLoader, testFileLoader } from '../load/test-file'
import { declaredTests } from '../model/declared-tests'
import type { TestDefinition } from '../model/definition'
import { plainError } from '../model/errors'
import type { Vars } from '../model/test'
import type { AnyClass } from '../model/values'
import {
  declarationIn,
  exportedClasses,
  forgottenClasses,
  type LoadedFile,
  type SourceAccess,
  siteInFile,
  testClassSite,
  unexportedClasses,
} from './class-sites'
import { classTests } from './class-tests'
import { LoadOrder } from './load-order'
import { fromRoot } from './test-files'

export interface DiscoveryOptions {
  root: string
  env: string
  vars: Vars
  onError(error: unknown, file: string): void
  /** Gets what looks like a test, but is none. */
  onWarning?(message: string): void
  /** Wraps the loading of each file, to catch one that can never finish. */
  guard?<T>(loading: Promise<T>, what: string): Promise<T>
}

interface FileWithTests extends LoadedFile {
  declared: ReturnType<typeof declaredTests>
}

export class Discovery {
  /** By id, in the order found. */
  readonly tests = new Map<string, TestDefinition>()
  readonly classes = new Set<AnyClass>()
  private readonly files = new Map<string, FileWithTests | undefined>()
  private readonly declaring: FileWithTests[] = []
  private readonly source: SourceAccess
  private readonly order: LoadOrder
  private readonly loadTestFile: TestFileLoader

  constructor(private readonly options: DiscoveryOptions) {
    const { root } = options
    this.source = {
      outlineOf: outlinerFor(root),
      resolve: (specifier, from) => loaderFor(root).resolve(specifier, from),
    }
    this.order = new LoadOrder(this.source)
    this.loadTestFile = testFileLoader(root, this.source.outlineOf)
  }

  /** Loads those of the files that are new, in order. */
  async add(paths: readonly string[]): Promise<void> {
    const loaded: FileWithTests[] = []
    for (const [index, path] of paths.entries()) {
      if (this.files.has(path)) continue
      await loaderFor(this.options.root).prepare(paths, index)
      const file = await this.load(path)
      this.files.set(path, file)
      if (file) loaded.push(file)
    }
    const homes = homesOf(loaded)
    for (const file of loaded) await this.collect(file, (type) => homes.get(type) === file && !this.classes.has(type))
  }

  /** The tests of one file, as if no other had been added. */
  async takeAlone(path: string): Promise<Map<string, TestDefinition>> {
    await this.add([path])
    const tests = new Map(this.tests)
    for (const found of [this.tests, this.classes, this.files]) found.clear()
    return tests
  }

  /** Decorated classes that none of the files so far exports. */
  unexported(): ReturnType<typeof unexportedClasses> {
    return unexportedClasses(this.loadedFiles())
  }

  /** Call it once all files are added. */
  reportUnexported(): void {
    for (const { file, outline } of this.unexported()) {
      const message = `The class ${outline.name} has test decorators, but no file exports it, so its tests did not run.`
      this.options.onError(
        plainError('Error', `${file}:${outline.line}: ${message} Write "export class ${outline.name}".`),
        file,
      )
    }
    for (const { file, outline } of forgottenClasses(this.loadedFiles())) {
      const { name, line } = outline
      this.options.onWarning?.(`${file}:${line}: ${name} is not exported, so it does not run. Export it, or rename it.`)
    }
  }

  private loadedFiles(): LoadedFile[] {
    return [...this.files.values()].filter((each) => each !== undefined)
  }

  private async load(path: string): Promise<FileWithTests | undefined> {
    const { root, guard = (loading) => loading, onError } = this.options
    const file = fromRoot(root, path)
    try {
      const { exports } = await guard(this.loadTestFile(path), `Loading ${file}`)
      return { path, file, exports, declared: declaredTests().splice(0), outline: await this.source.outlineOf(path) }
    } catch (error) {
      declaredTests().length = 0
      onError(error, file)
      return undefined
    }
  }

  private async collect(from: FileWithTests, belongsHere: (type: AnyClass) => boolean): Promise<void> {
    const { env, vars, onWarning } = this.options
    const onError = (error: unknown): void => this.options.onError(error, from.file)
    const groups: { line: number; tests: TestDefinition[] }[] = []
    for (const [type, exportName] of exportedClasses(from.exports)) {
      try {
        const site = belongsHere(type) ? await testClassSite(type, exportName, from, this.source) : undefined
        if (!site) continue
        this.classes.add(type)
        groups.push({
          line: site.declaredHere ? (site.outline?.line ?? 0) : 0,
          tests: classTests(site, { env, vars, onError, onWarning }),
        })
      } catch (error) {
        onError(error)
      }
    }
    // Exports come in alphabetical order; tests run in the order written.
    groups.sort((a, b) => a.line - b.line)
    try {
      for (const build of from.declared)
        groups.push({ line: 0, tests: build({ file: from.file, calls: from.outline.calls }) })
    } catch (error) {
      onError(error)
    }
    const loadsAfter = this.loadsAfter(from)
    for (const { tests } of groups) {
      for (const test of tests) this.register(loadsAfter ? Object.assign(test, { loadsAfter }) : test, onError)
    }
  }

  /** Call it for each file in the order of loading. */
  private loadsAfter(from: FileWithTests): TestDefinition['loadsAfter'] {
    const earlier = this.declaring.length
    if (from.declared.length > 0) this.declaring.push(from)
    if (earlier === 0) return undefined
    let files: Promise<string[]> | undefined
    return () => {
      files ??= this.order.before(from.path, this.declaring.slice(0, earlier))
      return files
    }
  }

  private register(test: TestDefinition, onError: (error: unknown) => void): void {
    const first = this.tests.get(test.id)
    if (!first) return void this.tests.set(test.id, test)
    const places = `${test.file}:${first.line} and ${test.file}:${test.line}`
    onError(
      plainError(
        'Error',
        `Two tests have the same id, ${test.id}, at ${places}. Give one another name, title or label.`,
      ),
    )
  }
}

/** A class that several files export belongs to the one with the best claim, or else to the first. */
function homesOf(files: readonly LoadedFile[]): Map<AnyClass, LoadedFile> {
  const homes = new Map<AnyClass, LoadedFile>()
  for (const file of files) {
    for (const type of exportedClasses(file.exports).keys()) {
      const home = homes.get(type)
      if (!home || claimOf(file, type) > claimOf(home, type)) homes.set(type, file)
    }
  }
  return homes
}

/** A file that settles whether the class is a test class beats one that only declares it. */
function claimOf(file: LoadedFile, type: AnyClass): number {
  const declared = declarationIn(file.outline, type)
  const settles = declared?.abstract || siteInFile(type, exportedClasses(file.exports).get(type) as string, file)
  return (settles ? 2 : 0) + (declared ? 1 : 0)
}
