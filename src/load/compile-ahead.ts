/**
 * Compiles the test files that are next in line, on the other cores. tsx compiles one file at a time and waits for each,
 * so this asks esbuild for what tsx would ask, and leaves to tsx every file that needs more, or has a mistake.
 */
import { transform } from 'esbuild'
import { createFilesMatcher, type TsConfigResult } from 'get-tsconfig'
import { isEsModule } from './module-format'
import type { SourceCache } from './source-cache'

const AHEAD = 64

export interface Compiled {
  source: string
  code: string
}

export class CompileAhead {
  private readonly started = new Map<string, Promise<Compiled | undefined> | undefined>()
  private readonly isIncluded: (file: string) => unknown

  constructor(
    private readonly cache: SourceCache,
    private readonly tsconfig: TsConfigResult | undefined,
  ) {
    this.isIncluded = tsconfig ? createFilesMatcher(tsconfig) : () => true
  }

  /** Gives the file at `index`, and starts on those behind it. */
  take(files: readonly string[], index: number): Promise<Compiled | undefined> | undefined {
    for (const file of files.slice(index, index + AHEAD))
      if (!this.started.has(file)) this.started.set(file, this.start(file))
    const compiled = this.started.get(files[index] as string)
    this.started.delete(files[index] as string)
    return compiled
  }

  private start(file: string): Promise<Compiled | undefined> | undefined {
    if (!/^[^?]*\.tsx?$/.test(file) || isEsModule(file) || !this.isIncluded(file)) return undefined
    return this.compile(file).catch(() => undefined)
  }

  private async compile(file: string): Promise<Compiled | undefined> {
    const { source, saved } = this.cache(file)
    if (saved !== undefined || /\bimport\s*[(./]|module\.exports/.test(source)) return undefined
    const { code, map } = await transform(source, {
      target: `node${process.versions.node}`,
      loader: 'default',
      format: 'cjs',
      platform: 'node',
      sourcefile: file,
      sourcemap: true,
      sourcesContent: false,
      minifyWhitespace: true,
      keepNames: true,
      banner: `__filename=${JSON.stringify(file)};(()=>{`,
      footer: '})()',
      tsconfigRaw: this.tsconfig && JSON.stringify(this.tsconfig.config),
    })
    return {
      source,
      code: `${code}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`,
    }
  }
}
