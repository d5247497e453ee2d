/** Notices activity in folders. It watches no single file, since an editor that saves by rename replaces the file. */
import { type Dirent, existsSync, type FSWatcher, readdirSync, statSync, watch } from 'node:fs'
import { dirname, join } from 'node:path'

const POLL_INTERVAL = 1000

export class FolderWatch {
  private watchers = new Map<string, FSWatcher | undefined>()
  private poller: NodeJS.Timeout | undefined

  /** `onActivity` gets no path if the system does not name one. */
  constructor(
    private readonly onActivity: (path?: string) => void,
    private readonly warn: (message: string) => void,
  ) {}

  /** Opens each folder anew, since one that was deleted and made again is another. True if any is an addition. */
  cover(folders: Iterable<string>): boolean {
    const old = this.watchers
    this.watchers = new Map([...new Set(folders)].map((folder) => [folder, this.open(folder)]))
    for (const watcher of old.values()) watcher?.close()
    return [...this.watchers.keys()].some((folder) => !old.has(folder))
  }

  has(folder: string): boolean {
    return this.watchers.has(folder)
  }

  close(): void {
    this.cover([])
    clearInterval(this.poller)
  }

  private open(folder: string): FSWatcher | undefined {
    try {
      const watcher = watch(folder, (_event, name) => this.onActivity(name ? join(folder, name) : undefined))
      return watcher.on('error', () => this.onActivity())
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException
      if (this.poller || code === 'ENOENT' || code === 'EACCES') return undefined
      this.warn(`The system will not watch ${folder} (${code}), so staf looks for changes once a second.`)
      this.poller = setInterval(() => this.onActivity(), POLL_INTERVAL)
      return undefined
    }
  }
}

/** `top` and the folders below it, apart from `node_modules` and dot folders. */
export function foldersUnder(top: string, isLeftOut: (path: string) => boolean): string[] {
  const folders = isFolder(top) ? [top] : []
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      if (!entry.isDirectory() || entry.name === 'node_modules' || entry.name.startsWith('.')) continue
      if (!isLeftOut(join(folder, entry.name))) folders.push(join(folder, entry.name))
    }
  }
  return folders
}

/** The folder in which `path`, or the first missing folder above it, would appear. */
export function nearestFolder(path: string): string {
  const folder = dirname(path)
  return folder === path || existsSync(folder) ? folder : nearestFolder(folder)
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory()
  } catch {
    return false
  }
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
  } catch {
    return []
  }
}
