/** Compiles the test files that are next in line, on the other cores, while the current one runs. */
import type { CompileCache } from '../compile/cache'
import { compileAsync } from '../compile/compile'
import { isEsModule } from '../module-format'

const FILES_AHEAD = 64

export interface Compiled {
  source: string
  code: string
}

export class CompileAhead {
  private readonly started = new Map<string, Promise<Compiled | undefined> | undefined>()

  constructor(private readonly cache: CompileCache) {}

  /** Gives the file at `index`, and starts on those behind it. */
  take(files: readonly string[], index: number): Promise<Compiled | undefined> | undefined {
    for (const file of files.slice(index, index + FILES_AHEAD))
      if (!this.started.has(file)) this.started.set(file, this.start(file))
    const compiled = this.started.get(files[index] as string)
    this.started.delete(files[index] as string)
    return compiled
  }

  /** A file that fails here is compiled again when it loads, which reports the error. */
  private start(file: string): Promise<Compiled | undefined> | undefined {
    return isEsModule(file) ? undefined : this.compile(file).catch(() => undefined)
  }

  private async compile(file: string): Promise<Compiled | undefined> {
    const entry = this.cache(file)
    return entry.saved === undefined ? { source: entry.source, code: await compileAsync(entry, 'cjs') } : undefined
  }
}
