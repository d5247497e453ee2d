/** Compiles the test files that are next in line, on the other cores, while the current one runs. */
import type { CompileCache, CompileInput } from '../compile/cache'
import { compileAsync } from '../compile/compile'
import { isEsModule } from '../module-format'

const FILES_AHEAD = 64

export class CompileAhead {
  private readonly started = new Map<string, Promise<(CompileInput & { code: string }) | undefined>>()
  private current: (CompileInput & { code: string }) | undefined

  constructor(private readonly cache: CompileCache) {}

  /** Waits for the file at `index`, and starts on those behind it. */
  async advanceTo(files: readonly string[], index: number): Promise<void> {
    // A file that fails here is compiled again when it loads, which reports the error.
    for (const file of files.slice(index, index + FILES_AHEAD)) {
      const compiling = this.started.get(file) ?? this.compile(file).catch(() => undefined)
      this.started.set(file, compiling)
    }
    this.current = await this.started.get(files[index] as string)
    this.started.delete(files[index] as string)
  }

  codeOf({ file, source }: CompileInput): string | undefined {
    return this.current?.file === file && this.current.source === source ? this.current.code : undefined
  }

  private async compile(file: string) {
    const input = isEsModule(file) ? undefined : this.cache(file)
    return input && input.saved === undefined ? { ...input, code: await compileAsync(input, 'cjs') } : undefined
  }
}
