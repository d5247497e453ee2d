/** The items of the Testing view: files, their classes and `describe` blocks, and their tests. */

import { basename, resolve } from 'node:path'
import * as vscode from 'vscode'
import type { TestInfo } from '../../../src/base/model/events'
import { oneLine, plainText } from '../../../src/base/values/plain-text'
import { plainTag, valuesOf } from '../../../src/core/plan/filter/values'
import type { TestList } from '../../../src/node'
import { withNodeHint } from './workspace-staf'

const FLAKY = new vscode.TestTag('flaky')

export class TestTree {
  /** The listed environment. */
  env: string | undefined
  private readonly tests = new Map<string, vscode.TestItem>()
  private readonly testIds = new WeakMap<vscode.TestItem, string>()
  private readonly forbidden = new WeakSet<vscode.TestItem>()
  /** The tests that were flaky when they last ran. */
  private readonly flaky = new WeakSet<vscode.TestItem>()
  private hasRunError = false
  /** Starts the id of a test's item. VS Code keeps results by id, so each environment then has its own. */
  private prefix = ''

  constructor(
    private readonly controller: vscode.TestController,
    private readonly configFile: string,
    public root: string,
  ) {}

  /** Items that stay are changed in place, so that they keep their results. */
  show({ tests, forbidden = [], suites, errors, config }: TestList, layers: string[]): void {
    this.env = config?.env ?? this.env
    this.prefix = `${[this.env, ...layers].join('+')} `
    this.root = config?.root ?? this.root
    const current = new Set<vscode.TestItem>()
    const forbiddenIds = new Set(forbidden.map(({ id }) => id))
    for (const [, item] of this.controller.items) item.error = undefined
    // The list is in the order of the plan, and the view is in that of the file.
    for (const [index, test] of [...tests, ...forbidden].sort((a, b) => a.line - b.line).entries()) {
      const own = this.add(test, suites?.[test.id])
      if (this.forbidden.delete(own)) own.description = undefined
      if (forbiddenIds.has(test.id)) {
        this.forbidden.add(own)
        own.description = `forbidden in ${config?.env}`
      }
      for (let item: vscode.TestItem | undefined = own; item && !current.has(item); item = item.parent) {
        current.add(item)
        if (item.parent) item.sortText = `${index}`.padStart(7, '0')
      }
    }
    for (const { file, message } of errors) {
      const item = this.fileItem(file)
      item.error = [item.error, reasonOf(message)].filter(Boolean).join('\n')
      current.add(item)
    }
    if (this.hasRunError) current.add(this.fileItem(''))
    removeOthers(this.controller.items, current)
    for (const [id, item] of this.tests) if (!current.has(item)) this.tests.delete(id)
  }

  /** A run may bring a test that the listing did not, as in another environment. */
  itemOf(test: TestInfo): vscode.TestItem {
    return this.tests.get(test.id) ?? this.add(test)
  }

  /** Only a listing knows the suites. A run has just the name that joins theirs. */
  private add(test: TestInfo, suites = suitesIn(test.className)): vscode.TestItem {
    const file = this.fileItem(test.file)
    let [parent, outerName] = [file, '']
    for (const { name, line } of suites) {
      parent = this.child(parent.children, `class ${name}`, oneLine(name.slice(outerName.length)), file.uri)
      if (line) parent.range = lineRange(line - 1)
      outerName = `${name} > `
    }
    const label = oneLine(test.project ? `${test.name} @${test.project}` : test.name)
    const item = this.child(parent.children, this.prefix + test.id, label, file.uri)
    item.range = lineRange(Math.max(0, test.line - 1))
    const tags = valuesOf(test.properties, 'tags').map((tag) => new vscode.TestTag(plainTag(tag)))
    item.tags = this.flaky.has(item) ? [...tags, FLAKY] : tags
    this.tests.set(test.id, item)
    this.testIds.set(item, test.id)
    return item
  }

  /** VS Code has no state for a flaky test, so it gets a tag to filter by. */
  setFlaky(item: vscode.TestItem, isFlaky: boolean): void {
    if (isFlaky === this.flaky.has(item)) return
    if (isFlaky) this.flaky.add(item)
    else this.flaky.delete(item)
    item.tags = isFlaky ? [...item.tags, FLAKY] : item.tags.filter((tag) => tag !== FLAKY)
  }

  /** With no file, it is the config's item, which stands for the run as a whole. */
  private fileItem(file: string): vscode.TestItem {
    const path = file ? resolve(this.root, file) : this.configFile
    return this.child(this.controller.items, path, file || basename(path), vscode.Uri.file(path))
  }

  /** The item for an error outside any test. The config's stays through listings, until the next run. */
  runErrorItem(file: string): vscode.TestItem {
    const item = this.fileItem(file)
    this.hasRunError ||= item.id === this.configFile
    return item
  }

  removeRunError(): void {
    this.hasRunError = false
    if (!this.controller.items.get(this.configFile)?.error) this.controller.items.delete(this.configFile)
  }

  hasFile(path: string): boolean {
    return this.controller.items.get(path) !== undefined
  }

  /**
   * The words that choose a request's tests on the command line. None stands for all, and undefined for nothing.
   * In the listed environment, a class stands for those of its tests that are not forbidden.
   */
  targetsOf({ include, exclude = [] }: vscode.TestRunRequest, isListedEnv: boolean): string[] | undefined {
    if (exclude.length === 0 && (!include || include.some(({ id }) => id === this.configFile))) return []
    const excluded = new Set(exclude)
    const filesWithExcluded = new Set(exclude.map(({ uri }) => uri?.fsPath))
    const targets = (item: vscode.TestItem): string[] => {
      if (excluded.has(item) || item.id === this.configFile) return []
      if (isListedEnv && this.forbidden.has(item) && !include?.includes(item)) return []
      if (this.testIds.has(item)) return [this.testIds.get(item) as string]
      const isWhole = !item.parent && !filesWithExcluded.has(item.id)
      return isWhole ? [item.id] : [...item.children].flatMap(([, child]) => targets(child))
    }
    const words = (include ?? [...this.controller.items].map(([, item]) => item)).flatMap(targets)
    return words.length > 0 ? words : undefined
  }

  private child(items: vscode.TestItemCollection, id: string, label: string, uri?: vscode.Uri): vscode.TestItem {
    if (!items.get(id)) items.add(this.controller.createTestItem(id, label, uri))
    return items.get(id) as vscode.TestItem
  }
}

function lineRange(line: number): vscode.Range {
  return new vscode.Range(line, 0, line, 0)
}

function removeOthers(items: vscode.TestItemCollection, current: Set<vscode.TestItem>): void {
  for (const [id, item] of [...items]) {
    if (current.has(item)) removeOthers(item.children, current)
    else items.delete(id)
  }
}

function suitesIn(className: string): NonNullable<TestList['suites']>[string] {
  const titles = className ? className.split(' > ') : []
  return titles.map((_, index) => ({ name: titles.slice(0, index + 1).join(' > '), line: undefined }))
}

/** A row has room for one short line, so the reason for a syntax error comes before its place. */
function reasonOf(message: string): string {
  const text = withNodeHint(plainText(message))
  const [, line, reason] = /:(\d+):\d+: ERROR: (.*)/.exec(text) ?? []
  return reason ? `${reason} (line ${line})` : text
}
