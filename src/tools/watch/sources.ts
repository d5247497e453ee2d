/** Keeps a project's folders watched, and says what has changed since it was last asked. */
import { basename } from 'node:path'
import { SCRIPT } from '../../core/load/source/import-graph'
import { FolderWatcher, foldersUnder, isFolder, nearestFolder } from './folders'
import { type Change, diffSnapshots, isOutput, type Layout, type Snapshot, takeSnapshot } from './snapshot'

export class SourceTracker {
  private readonly folders: FolderWatcher
  private snapshot: Snapshot = { graph: new Map(), testFiles: [], settings: [] }
  /** The files that are, or would be, part of the snapshot. */
  private relevantFiles = new Set<string>()

  constructor(
    private layout: Layout,
    onActivity: () => void,
    warn: (message: string) => void,
  ) {
    this.folders = new FolderWatcher((path) => (path === undefined || this.isRelevant(path)) && onActivity(), warn)
  }

  async changes(): Promise<Change> {
    const before = this.snapshot
    await this.rescan()
    return diffSnapshots(before, this.snapshot)
  }

  /** Files new to the layout do not count as changed. A pending edit to a known file is still reported. */
  async setLayout(layout: Layout): Promise<void> {
    const before = this.snapshot.graph
    this.layout = layout
    await this.rescan()
    for (const [file, node] of this.snapshot.graph) node.digest = before.get(file)?.digest ?? node.digest
  }

  close(): void {
    this.folders.close()
  }

  /** A folder is watched before it is read, so that no change falls between the two. */
  private async rescan(): Promise<void> {
    this.folders.watchOnly(this.foldersToWatch())
    do {
      this.snapshot = await takeSnapshot(this.layout)
      const files = [...this.snapshot.graph].flatMap(([file, { imports }]) => [file, ...imports])
      this.relevantFiles = new Set([...this.snapshot.settings, ...files])
    } while (this.folders.watchOnly(this.foldersToWatch()))
  }

  private foldersToWatch(): string[] {
    const { layout } = this
    const trees = [layout.root, ...layout.testPaths].flatMap((root) =>
      foldersUnder(root, (path) => isOutput(layout, path)),
    )
    return [...trees, ...[...layout.testPaths, ...this.relevantFiles].map(nearestFolder)]
  }

  /** Skips the many logs and screenshots that a run writes. */
  private isRelevant(path: string): boolean {
    if (this.relevantFiles.has(path)) return true
    if (isOutput(this.layout, path) || basename(path) === 'node_modules') return false
    return SCRIPT.test(path) || path.endsWith('.json') || this.folders.has(path) || isFolder(path)
  }
}
