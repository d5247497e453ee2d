/** Keeps a project's folders watched, and says what has changed since it was last asked. */
import { basename } from 'node:path'
import { FolderWatch, foldersUnder, isFolder, nearestFolder } from './folders'
import { GraphReader, SCRIPT } from './import-graph'
import { type Change, compare, isOutput, type Layout, type Snapshot, takeSnapshot } from './snapshot'

export class Sources {
  private readonly reader = new GraphReader()
  private readonly folders: FolderWatch
  private seen: Snapshot = { graph: new Map(), testFiles: [], settings: [] }
  /** The files that are, or would be, part of the snapshot. */
  private wanted = new Set<string>()

  constructor(
    private layout: Layout,
    onActivity: () => void,
    warn: (message: string) => void,
  ) {
    this.folders = new FolderWatch((path) => (path === undefined || this.mayMatter(path)) && onActivity(), warn)
  }

  async changes(): Promise<Change> {
    const before = this.seen
    await this.look()
    return compare(before, this.seen)
  }

  /** Takes in the files of a new layout as they are. An edit to a file that was known before stays to be found. */
  async adopt(layout: Layout): Promise<void> {
    const before = this.seen.graph
    this.layout = layout
    await this.look()
    for (const [file, node] of this.seen.graph) node.digest = before.get(file)?.digest ?? node.digest
  }

  close(): void {
    this.folders.close()
  }

  /** A folder is watched before it is read, so that no change falls between the two. */
  private async look(): Promise<void> {
    this.folders.cover(this.foldersToWatch())
    do {
      this.seen = await takeSnapshot(this.layout, this.reader)
      const files = [...this.seen.graph].flatMap(([file, { imports }]) => [file, ...imports])
      this.wanted = new Set([...this.seen.settings, ...files])
    } while (this.folders.cover(this.foldersToWatch()))
  }

  private foldersToWatch(): string[] {
    const { layout } = this
    const trees = [layout.root, ...layout.testPaths].flatMap((top) =>
      foldersUnder(top, (path) => isOutput(layout, path)),
    )
    return [...trees, ...[...layout.testPaths, ...this.wanted].map(nearestFolder)]
  }

  /** Logs and screenshots come thick and fast during a run, and are not worth a look. */
  private mayMatter(path: string): boolean {
    if (this.wanted.has(path)) return true
    if (isOutput(this.layout, path) || basename(path) === 'node_modules') return false
    return SCRIPT.test(path) || path.endsWith('.json') || this.folders.has(path) || isFolder(path)
  }
}
