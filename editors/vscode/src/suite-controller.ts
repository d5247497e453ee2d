/** The tests of one config: their tree, and a run and a debug profile for each environment. */
import { isAbsolute, relative } from 'node:path'
import * as vscode from 'vscode'
import type { TestList } from '../../../src/node'
import { folderOf } from './find-configs'
import { runTests } from './run-tests'
import { TestTree } from './test-tree'
import { layersFor, stafFor, UnusableStafError } from './workspace-staf'

/** A save, a formatter and a checkout are each a burst of changes. */
const DEBOUNCE_MS = 300
/** The label of the default profiles while no listing has named their environment. */
const CHOSEN = 'the chosen environment'

export class SuiteController implements vscode.Disposable {
  private readonly controller: vscode.TestController
  private readonly tree: TestTree
  private readonly chosenProfiles: vscode.TestRunProfile[]
  private readonly otherProfiles = new Map<string, vscode.TestRunProfile[]>()
  private readonly runs = new Set<Promise<void>>()
  private listed = Promise.resolve()
  private stopper = new AbortController()
  private timer: NodeJS.Timeout | undefined
  private lastComplaint = ''

  constructor(
    private readonly configFile: string,
    readonly id: string,
  ) {
    this.controller = vscode.tests.createTestController(id, 'staf')
    this.controller.refreshHandler = () => this.refresh()
    this.tree = new TestTree(this.controller, configFile, folderOf(configFile))
    this.chosenProfiles = this.createProfiles()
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

  refreshSoon(): void {
    clearTimeout(this.timer)
    this.timer = setTimeout(() => this.refresh(), DEBOUNCE_MS)
  }

  dispose(): void {
    this.stopper.abort()
    clearTimeout(this.timer)
    this.controller.dispose()
  }

  /**
   * A listing that is still going is out of date, and may hang on a file that has been fixed since.
   * Listings and runs take turns, since each may start services on fixed ports.
   */
  private refresh(): Promise<void> {
    clearTimeout(this.timer)
    this.timer = undefined
    this.stopper.abort()
    this.stopper = new AbortController()
    const { signal } = this.stopper
    this.listed = Promise.allSettled([this.listed, ...this.runs]).then(async () => {
      const list = await this.list(signal)
      if (signal.aborted) return
      this.setProfiles(list.config)
      this.tree.show(list, layersFor(this.configFile))
    })
    return this.listed
  }

  /** With no `env`, staf reads the chosen environment itself, so a run never goes by an old listing. */
  private createProfiles(env?: string): vscode.TestRunProfile[] {
    const { controller, tree, configFile } = this
    return [vscode.TestRunProfileKind.Run, vscode.TestRunProfileKind.Debug].map((kind) => {
      const start = (request: vscode.TestRunRequest, token: vscode.CancellationToken): Promise<void> => {
        if (this.timer) void this.refresh()
        const settings = { controller, tree, configFile, env, debugs: kind === vscode.TestRunProfileKind.Debug }
        const run = runTests(request, token, { ...settings, listed: this.listed }).finally(() => this.runs.delete(run))
        this.runs.add(run)
        return run
      }
      return controller.createRunProfile(env ?? CHOSEN, kind, start, env === undefined)
    })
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

  private setProfiles(config: TestList['config']): void {
    for (const profile of this.chosenProfiles) profile.label = config?.env ?? CHOSEN
    if (!config) return
    const others = config.environments.filter((name) => name !== config.env)
    for (const [name, profiles] of this.otherProfiles) {
      if (others.includes(name)) continue
      for (const profile of profiles) profile.dispose()
      this.otherProfiles.delete(name)
    }
    for (const name of others)
      if (!this.otherProfiles.has(name)) this.otherProfiles.set(name, this.createProfiles(name))
    if (this.tree.env !== undefined && this.tree.env !== config.env) {
      for (const profile of [...this.otherProfiles.values()].flat()) profile.isDefault = false
      for (const profile of this.chosenProfiles) profile.isDefault = true
    }
  }
}
