/** The tests of one config: their tree, and a run and a debug profile for each environment. */
import { isAbsolute, relative } from 'node:path'
import * as vscode from 'vscode'
import type { TestList } from '../../../src/node'
import { folderOf } from './find-configs'
import { runTests } from './run-tests'
import { TestTree } from './test-tree'
import { stafFor, UnusableStafError } from './workspace-staf'

/** A save, a formatter and a checkout are each a burst of changes. */
const DEBOUNCE_MS = 300

export class SuiteController implements vscode.Disposable {
  private readonly controller: vscode.TestController
  private readonly tree: TestTree
  private readonly profiles = new Map<string, vscode.TestRunProfile[]>()
  private listing = new AbortController()
  private timer: NodeJS.Timeout | undefined
  private lastComplaint = ''

  constructor(
    private readonly configFile: string,
    readonly id: string,
  ) {
    this.controller = vscode.tests.createTestController(id, 'staf')
    this.controller.refreshHandler = () => this.refresh()
    this.tree = new TestTree(this.controller, configFile, folderOf(configFile))
    void this.refresh()
  }

  setLabel(label: string): void {
    this.controller.label = label
  }

  dependsOn(file: string): boolean {
    const path = relative(folderOf(this.configFile), file)
    return (!path.startsWith('..') && !isAbsolute(path)) || this.tree.hasFile(file)
  }

  files(): string[] {
    return [...this.controller.items].map(([file]) => file)
  }

  noteOpened(document: vscode.TextDocument): void {
    this.tree.placeClasses(document)
  }

  refreshSoon(): void {
    clearTimeout(this.timer)
    this.timer = setTimeout(() => this.refresh(), DEBOUNCE_MS)
  }

  dispose(): void {
    this.listing.abort()
    clearTimeout(this.timer)
    this.controller.dispose()
  }

  /** A listing that is still going is out of date, and may hang on a file that has been fixed since. */
  private async refresh(): Promise<void> {
    this.listing.abort()
    this.listing = new AbortController()
    const { signal } = this.listing
    const list = await this.list(signal)
    if (signal.aborted) return
    this.tree.show(list)
    if (list.config) this.setProfiles(list.config)
  }

  private async list(signal: AbortSignal): Promise<TestList> {
    try {
      return await stafFor(this.configFile).listTests({ args: ['--pass-with-no-tests'], signal })
    } catch (error) {
      const { message } = error as Error
      if (error instanceof UnusableStafError && message !== this.lastComplaint) {
        this.lastComplaint = message
        void vscode.window.showErrorMessage(message)
      }
      return { tests: [], warnings: [], errors: [{ name: 'Error', message, stack: '', file: '' }] }
    }
  }

  private setProfiles({ env, environments }: NonNullable<TestList['config']>): void {
    const names = new Set([env, ...environments])
    for (const [name, profiles] of this.profiles) {
      if (names.has(name)) continue
      for (const profile of profiles) profile.dispose()
      this.profiles.delete(name)
    }
    const create = (name: string, kind: vscode.TestRunProfileKind): vscode.TestRunProfile => {
      const { controller, tree, configFile } = this
      const settings = { controller, tree, configFile, env: name, debugs: kind === vscode.TestRunProfileKind.Debug }
      return controller.createRunProfile(
        name,
        kind,
        (request, token) => runTests(request, token, settings),
        name === env,
      )
    }
    for (const name of names) {
      const kinds = [vscode.TestRunProfileKind.Run, vscode.TestRunProfileKind.Debug]
      if (!this.profiles.has(name))
        this.profiles.set(
          name,
          kinds.map((kind) => create(name, kind)),
        )
    }
  }
}
