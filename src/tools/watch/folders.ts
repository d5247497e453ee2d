/** Watches folders, not files, since an editor that saves by rename replaces the file. */
import { type FSWatcher, watch } from 'node:fs'
import { join } from 'node:path'

const POLL_INTERVAL_MS = 1000

export class FolderWatcher {
  private watchers = new Map<string, FSWatcher | undefined>()
  private poller: NodeJS.Timeout | undefined

  /** `onActivity` gets no path if the system does not name one. */
  constructor(
    private readonly onActivity: (path?: string) => void,
    private readonly warn: (message: string) => void,
  ) {}

  /** Reopens every watcher, in case its folder was deleted and created again. True if any folder is new. */
  watchOnly(folders: Iterable<string>): boolean {
    const old = this.watchers
    this.watchers = new Map([...new Set(folders)].map((folder) => [folder, this.open(folder)]))
    for (const watcher of old.values()) watcher?.close()
    return [...this.watchers.keys()].some((folder) => !old.has(folder))
  }

  has(folder: string): boolean {
    return this.watchers.has(folder)
  }

  close(): void {
    this.watchOnly([])
    clearInterval(this.poller)
  }

  private open(folder: string): FSWatcher | undefined {
    try {
      const watcher = watch(folder, (_event, name) => this.onActivity(name ? join(folder, name) : undefined))
      return watcher.on('error', () => this.onActivity())
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException
      if (this.poller || code === 'ENOENT' || code === 'EACCES') return undefined
      this.warn(`The system cannot watch ${folder} (${code}), so staf looks for changes once a second.`)
      this.poller = setInterval(() => this.onActivity(), POLL_INTERVAL_MS)
      return undefined
    }
  }
}
