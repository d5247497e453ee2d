/** Reads files and all that they import, without running any of them. */
import { createHash } from 'node:crypto'
import { existsSync, readFileSync, realpathSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { dirname, resolve, sep } from 'node:path'
import { build, type PluginBuild } from 'esbuild'
import { basesOfTsconfig, type Specifier, specifiersIn } from './specifiers'

export interface SourceFile {
  digest: string
  imports: string[]
}

/** By absolute path. A file that cannot be read is left out. */
export type ImportGraph = Map<string, SourceFile>

export const SCRIPT = /\.([cm]?[jt]s|[jt]sx)$/

export class GraphReader {
  /** By digest, so that only a changed file is split into tokens again. */
  private known = new Map<string, Specifier[]>()

  /** Files that `isLeftOut` names, and installed packages, are not followed. A linked package is. */
  async read(
    entries: string[],
    tsconfig: string | undefined,
    isLeftOut: (file: string) => boolean,
  ): Promise<ImportGraph> {
    const graph: ImportGraph = new Map()
    const known = new Map<string, Specifier[]>()
    await withResolver(tsconfig, async (locate) => {
      const visit = async (file: string): Promise<void> => {
        const source = graph.has(file) || isLeftOut(file) ? undefined : readIfThere(file)
        if (source === undefined) return
        const node: SourceFile = { digest: createHash('sha1').update(source).digest('hex'), imports: [] }
        graph.set(file, node)
        const real = realPathOf(file)
        if (real !== file) node.imports = [real]
        else if (SCRIPT.test(file)) {
          const specifiers = this.known.get(node.digest) ?? specifiersIn(source)
          known.set(node.digest, specifiers)
          node.imports = (await Promise.all(specifiers.map((specifier) => locate(specifier, file)))).flat()
        } else if (file.endsWith('.json')) {
          node.imports = basesOfTsconfig(source).flatMap((base) => tsconfigCandidates(base, file))
        }
        await Promise.all(node.imports.map(visit))
      }
      await Promise.all(entries.map(visit))
    })
    this.known = known
    return graph
  }
}

/** `files`, and all that import one of them through any number of steps, in any of the graphs. */
export function withImporters(files: readonly string[], graphs: readonly ImportGraph[]): Set<string> {
  const importers = new Map<string, Set<string>>()
  for (const [file, { imports }] of graphs.flatMap((graph) => [...graph])) {
    for (const imported of imports) importers.set(imported, (importers.get(imported) ?? new Set<string>()).add(file))
  }
  const reached = new Set(files)
  for (const file of reached) for (const importer of importers.get(file) ?? []) reached.add(importer)
  return reached
}

type Locate = (specifier: Specifier, from: string) => Promise<string[]>

/** esbuild lends its resolver only during a build. Unlike Node's, it forgets what it has seen when the build ends. */
async function withResolver(tsconfig: string | undefined, work: (locate: Locate) => Promise<void>): Promise<void> {
  let working: Promise<void> | undefined
  const setup = (builder: PluginBuild): void =>
    builder.onStart(() => {
      working = work(locator(builder))
      return working
    })
  // A broken tsconfig.json fails the build. The run itself says what is wrong with it.
  await build({
    stdin: { contents: '' },
    write: false,
    bundle: true,
    platform: 'node',
    conditions: [],
    logLevel: 'silent',
    tsconfig,
    plugins: [{ name: 'imports', setup }],
  }).catch(() => {})
  await (working ?? work(async () => []))
}

function locator(builder: PluginBuild): Locate {
  const answers = new Map<string, Promise<string[]>>()
  const ask = async ({ text, kind }: Specifier, resolveDir: string): Promise<string[]> => {
    const { path } = await builder.resolve(text, { kind, resolveDir })
    // Where a missing file would be, so that its folder is watched.
    if (!path) return text.startsWith('.') ? [resolve(resolveDir, text)] : []
    if (path.includes(`${sep}node_modules${sep}`) || path.startsWith(__dirname + sep)) return []
    // Where both exist, tsx takes "./a.js" to mean a.ts.
    const twin = path.replace(/\.([cm]?)js$/, '.$1ts')
    return twin !== path && existsSync(twin) ? [path, twin] : [path]
  }
  return async (specifier, from) => {
    if (isBuiltin(specifier.text)) return []
    const key = JSON.stringify([specifier, dirname(from)])
    if (!answers.has(key)) answers.set(key, ask(specifier, dirname(from)))
    return answers.get(key) as Promise<string[]>
  }
}

function tsconfigCandidates(base: string, from: string): string[] {
  if (!base.startsWith('.')) return []
  return [resolve(dirname(from), base.endsWith('.json') ? base : `${base}.json`)]
}

function readIfThere(file: string): string | undefined {
  try {
    return readFileSync(file, 'utf8')
  } catch {
    return undefined
  }
}

function realPathOf(file: string): string {
  try {
    return realpathSync.native(file)
  } catch {
    return file
  }
}
