/** Keeps a project's folders watched, and says which inputs of its tests have changed since it was last asked. */
import { statSync } from 'node:fs'
import { basename, join } from 'node:path'
import { ancestorsOf, isWithin } from '../../base/os/paths'
import { isFolder, walk } from '../../base/os/walk'
import { affectedTests, type Inputs, isBaseline, readInputs } from '../../core/inputs/inputs'
import { SCRIPT } from '../../core/load/module-format'
import { findUp } from '../../core/load/packages'
import { FolderWatcher } from './folders'

/** What the watcher knows of a project. Only a run loads the config, so each run sends it again. */
export interface Layout {
  root: string
  /** The config, the files that would be the config if they existed, and the `.env` files. */
  settings: string[]
  /** The folders in which a new test file may appear. */
  testPaths: string[]
  /** The files and folders that a run writes. */
  outputs: string[]
  testFiles(): string[]
}

export interface Change {
  files: string[]
  affected: string[] | 'all'
}

export class SourceTracker {
  private readonly folders: FolderWatcher
  private inputs: Inputs = {
    root: '',
    graph: new Map(),
    testFiles: [],
    shared: [],
    references: new Map(),
    named: new Set(),
  }
  /** The files that are inputs, or would be if they existed. */
  private relevantFiles = new Set<string>()

  constructor(
    private layout: Layout,
    onActivity: () => void,
    warn: (message: string) => void,
  ) {
    this.folders = new FolderWatcher((path) => (path === undefined || this.isRelevant(path)) && onActivity(), warn)
  }

  /**
   * Only content counts: a file that was touched, or saved as it was, has not changed. A run may write baselines and
   * named files, which must not start the next run, so they count only if they changed after `lastRunEnd`.
   */
  async changes(lastRunEnd = 0): Promise<Change> {
    const earlier = this.inputs
    await this.rescan()
    const [before, after] = [earlier.graph, this.inputs.graph]
    const differs = (file: string): boolean => before.get(file)?.digest !== after.get(file)?.digest
    const isFromRun = (file: string): boolean =>
      (isBaseline(file) || this.inputs.named.has(file) || earlier.named.has(file)) &&
      (statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? 0) <= lastRunEnd
    const files = [...new Set([...before.keys(), ...after.keys()])].filter((file) => differs(file) && !isFromRun(file))
    // Edited files come first, before those that only joined or left the graph.
    const wasEdited = (file: string): number => Number(before.has(file) && after.has(file))
    return {
      files: files.sort((a, b) => wasEdited(b) - wasEdited(a)),
      affected: affectedTests(files, this.inputs, earlier),
    }
  }

  /** Files new to the layout do not count as changed. A pending edit to a known file is still reported. */
  async setLayout(layout: Layout): Promise<void> {
    const before = this.inputs.graph
    this.layout = layout
    await this.rescan()
    for (const [file, node] of this.inputs.graph) node.digest = before.get(file)?.digest ?? node.digest
  }

  close(): void {
    this.folders.close()
  }

  /** A folder is watched before it is read, so that no change falls between the two. */
  private async rescan(): Promise<void> {
    const { root, settings } = this.layout
    this.folders.watchOnly(this.foldersToWatch())
    do {
      const shared = [...settings, findUp(root, 'tsconfig.json') ?? join(root, 'tsconfig.json')]
      const testFiles = this.layout.testFiles().filter((file) => !this.isOutput(file))
      this.inputs = await readInputs({ root, shared, testFiles, isLeftOut: (file) => this.isOutput(file) })
      const files = [...this.inputs.graph].flatMap(([file, { imports }]) => [file, ...imports])
      this.relevantFiles = new Set([...shared, ...files])
    } while (this.folders.watchOnly(this.foldersToWatch()))
  }

  private foldersToWatch(): string[] {
    const { root, testPaths } = this.layout
    const skip = (path: string): boolean => this.isOutput(path)
    const trees = [root, ...testPaths].filter(isFolder).flatMap((top) => [top, ...walk(top, { skip }).folders])
    // A missing file or folder would appear in the nearest folder that exists.
    return [...trees, ...[...testPaths, ...this.relevantFiles].map((path) => ancestorsOf(path).find(isFolder) ?? path)]
  }

  /** Skips the many logs and screenshots that a run writes. */
  private isRelevant(path: string): boolean {
    if (this.relevantFiles.has(path)) return true
    if (this.isOutput(path) || basename(path) === 'node_modules') return false
    return SCRIPT.test(path) || path.endsWith('.json') || this.folders.has(path) || isFolder(path)
  }

  private isOutput(path: string): boolean {
    return this.layout.outputs.some((output) => isWithin(path, output))
  }
}
