/** The items of the Testing view: files, their classes, and their tests. */

import { basename, resolve } from 'node:path'
import * as vscode from 'vscode'
import type { TestInfo } from '../../../src/base/model/events'
import { escapeRegExp, oneLine, plainText } from '../../../src/base/values/plain-text'
import { plainTag, valuesOf } from '../../../src/core/plan/filter/values'
import type { TestList } from '../../../src/node'
import { withNodeHint } from './workspace-staf'

const FLAKY = new vscode.TestTag('flaky')

export class TestTree {
  private readonly tests = new WeakSet<vscode.TestItem>()
  /** The tests that were flaky when they last ran. */
  private readonly flaky = new WeakSet<vscode.TestItem>()
  private hasRunError = false

  constructor(
    private readonly controller: vscode.TestController,
    private readonly configFile: string,
    public root: string,
  ) {}

  /** Items that stay are changed in place, so that they keep their results. */
  show({ tests, errors, config }: TestList): void {
    this.root = config?.root ?? this.root
    const current = new Set<vscode.TestItem>()
    for (const [, item] of this.controller.items) item.error = undefined
    // The list is in the order of the plan, and the view is in that of the file.
    for (const [index, test] of tests.toSorted((a, b) => a.line - b.line).entries()) {
      for (let item: vscode.TestItem | undefined = this.add(test); item && !current.has(item); item = item.parent) {
        current.add(item)
        if (item.parent) item.sortText = `${index}`.padStart(7, '0')
      }
    }
    for (const { file, message } of errors) {
      const item = this.fileItem(file)
      item.error = [item.error, withNodeHint(plainText(message))].filter(Boolean).join('\n')
      current.add(item)
    }
    if (this.hasRunError) current.add(this.fileItem(''))
    removeOthers(this.controller.items, current)
    for (const document of vscode.workspace.textDocuments) this.placeClasses(document)
  }

  /** A run may bring a test that the listing did not, as in another environment. */
  add(test: TestInfo): vscode.TestItem {
    const file = this.fileItem(test.file)
    const child = (parent: vscode.TestItem, id: string, label: string): vscode.TestItem =>
      this.child(parent.children, id, oneLine(label), file.uri)
    const parent = test.className ? child(file, `class ${test.className}`, test.className) : file
    const item = child(parent, test.id, test.project ? `${test.name} @${test.project}` : test.name)
    item.range = lineRange(Math.max(0, test.line - 1))
    const tags = valuesOf(test.properties, 'tags').map((tag) => new vscode.TestTag(plainTag(tag)))
    item.tags = this.flaky.has(item) ? [...tags, FLAKY] : tags
    this.tests.add(item)
    return item
  }

  /** VS Code has no state for a flaky test, so it gets a tag to filter by. */
  setFlaky(item: vscode.TestItem, isFlaky: boolean): void {
    if (isFlaky === this.flaky.has(item)) return
    if (isFlaky) this.flaky.add(item)
    else this.flaky.delete(item)
    item.tags = isFlaky ? [...item.tags, FLAKY] : item.tags.filter((tag) => tag !== FLAKY)
  }

  /** Only open files have a gutter, so only they are read. */
  placeClasses(document: vscode.TextDocument): void {
    if (document.uri.scheme !== 'file') return
    for (const [, item] of this.controller.items.get(document.uri.fsPath)?.children ?? []) {
      if (this.tests.has(item)) continue
      const first = [...item.children].reduce((line, [, { range }]) => Math.min(line, range?.start.line ?? 0), Infinity)
      const line = lineOfClass(document, item.label, first)
      item.range = line === undefined ? undefined : lineRange(line)
    }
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

  /** The words that choose a request's tests on the command line. None stands for all, and undefined for nothing. */
  targetsOf({ include, exclude = [] }: vscode.TestRunRequest): string[] | undefined {
    if (exclude.length === 0 && (!include || include.some(({ id }) => id === this.configFile))) return []
    const excluded = new Set(exclude)
    const filesWithExcluded = new Set(exclude.map(({ uri }) => uri?.fsPath))
    const targets = (item: vscode.TestItem): string[] => {
      if (excluded.has(item) || item.id === this.configFile) return []
      const isWhole = this.tests.has(item) || (!item.parent && !filesWithExcluded.has(item.id))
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

/** staf's list has no line for a class or a `describe`, so this finds the nearest above its first test. Lines count from 0. */
function lineOfClass(document: vscode.TextDocument, className: string, firstTestLine: number): number | undefined {
  const title = escapeRegExp(className.split(' > ').at(-1) as string)
  const declaration = new RegExp(
    `\\bclass\\s+${title}(?![\\w$])|\\b(?:describe|context|suite)[\\w.]*\\((['"\`])${title}\\1`,
  )
  for (let line = Math.min(firstTestLine, document.lineCount) - 1; line >= 0; line--) {
    if (declaration.test(document.lineAt(line).text)) return line
  }
  return undefined
}
