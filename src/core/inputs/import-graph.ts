/** Reads files and all that they import, without running any of them. */
import { createHash } from 'node:crypto'
import { existsSync, readFileSync, realpathSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { dirname, resolve, sep } from 'node:path'
import type { ImportKind, PluginBuild } from 'esbuild'

import { createPathCanonicalizer } from '../../base/os/paths'
import { isFile } from '../../base/os/walk'
import { unlessThrows } from '../../base/values/functions'
import { isProjectScript } from '../load/module-format'
import { findUp, plugAndPlay } from '../load/packages'
import { isPathSpecifier, resolveSource } from '../load/resolve-source'
import type { Outline } from '../load/source/outline'
import { outlinerFor } from '../load/source/read-outline'
import { TsconfigFinder } from '../load/tsconfig'

export interface SourceFile {
  digest: string
  imports: string[]
  /** Those of `imports` that it only names in a string. */
  named?: Set<string>
}

/** By absolute path. A file that cannot be read is left out. */
export type ImportGraph = Map<string, SourceFile>

/** Undefined for what is not a script of the project, and for a file that does not parse: loading it reports why. */
export type ImportScanner = (file: string) => Pick<Outline, 'imports' | 'computesImports' | 'mocksModules'> | undefined

/** A scanner reads each file once, so make a new one after files have changed. */
export function importScanner(root: string): ImportScanner {
  const outlineOf = outlinerFor(root)
  return (file) => (isProjectScript(file) ? unlessThrows(() => outlineOf(file)) : undefined)
}

interface GraphOptions {
  /** Files that it names are neither read nor followed. */
  isLeftOut?: ((file: string) => boolean) | undefined
  /** What else a script depends on. It is followed like an import. */
  moreOf?: (file: string) => { specifiers: string[]; files: string[]; named: string[] }
}

/** A script's tsconfig and package.json count as its imports. A linked package is followed, and an installed one is not. */
export async function readImportGraph(
  root: string,
  entries: string[],
  { isLeftOut, moreOf }: GraphOptions = {},
): Promise<ImportGraph> {
  const graph: ImportGraph = new Map()
  const scan = importScanner(root)
  const canonicalize = createPathCanonicalizer()
  const tsconfigs = new TsconfigFinder(root)
  await withResolver(async (locate) => {
    const importsOf = async (file: string, specifiers: string[] = []): Promise<string[]> => {
      // The run itself says what is wrong with a broken tsconfig.
      const tsconfig = unlessThrows(() => tsconfigs.for(file))
      const mapped = [...(scan(file)?.imports ?? []), ...specifiers].map(
        (each) => (!isBuiltin(each) && resolveSource(each, file, tsconfig)) || each,
      )
      const located = await Promise.all(mapped.map((each) => locate(each, file)))
      // The nearest tsconfig.json counts too, since it decides which one applies.
      const nearest = ['tsconfig.json', 'package.json'].map((name) => findUp(dirname(file), name))
      const others = [plugAndPlay(file)?.resolveVirtual(file), tsconfig?.path, tsconfig?.fallback?.path, ...nearest]
      return [...new Set([...located.flat().map(canonicalize), ...others.flatMap((path) => path ?? [])])]
    }
    const visit = async (file: string): Promise<void> => {
      // A named pipe is left alone, since reading it would wait for a writer.
      if (graph.has(file) || isLeftOut?.(file) || !isFile(file)) return
      const source = unlessThrows(() => readFileSync(file))
      if (source === undefined) return
      const node: SourceFile = { digest: createHash('sha1').update(source).digest('hex'), imports: [] }
      graph.set(file, node)
      const real = canonicalize(unlessThrows(() => realpathSync(file)) ?? file)
      if (real !== file) node.imports = [real]
      else if (file.endsWith('.json')) node.imports = extendedTsconfigs(source.toString(), file).map(canonicalize)
      else if (isProjectScript(file)) {
        const { specifiers, files = [], named = [] } = moreOf?.(file) ?? {}
        const certain = [...(await importsOf(file, specifiers)), ...files]
        node.named = new Set(named.filter((each) => !certain.includes(each)))
        node.imports = [...certain, ...node.named]
      }
      await Promise.all(node.imports.map(visit))
    }
    await Promise.all(entries.map(visit))
  })
  return graph
}

/** `files`, and all that `next` leads to from them in any number of steps. */
export function reachable(files: readonly string[], next: (file: string) => Iterable<string>): Set<string> {
  const reached = new Set(files)
  for (const file of reached) for (const each of next(file)) reached.add(each)
  return reached
}

const KINDS: ImportKind[] = ['import-statement', 'require-call']

type Locate = (specifier: string, from: string) => Promise<string[]>

/** Uses esbuild's resolver, which exists only during a build, because Node's caches its answers for good. */
async function withResolver(work: (locate: Locate) => Promise<void>): Promise<void> {
  let working: Promise<void> | undefined
  const setup = (builder: PluginBuild): void =>
    builder.onStart(() => {
      working = work(locator(builder))
      return working
    })
  const { build }: typeof import('esbuild') = require('esbuild')
  await build({
    stdin: { contents: '' },
    write: false,
    bundle: true,
    platform: 'node',
    conditions: [],
    logLevel: 'silent',
    tsconfigRaw: {},
    plugins: [{ name: 'imports', setup }],
  }).catch(() => {})
  await (working ?? work(async () => []))
}

function locator(builder: PluginBuild): Locate {
  const answers = new Map<string, Promise<string[][]>>()
  const ask = async (text: string, kind: ImportKind, resolveDir: string): Promise<string[]> => {
    const { path } = await builder.resolve(text, { kind, resolveDir })
    // Where a missing file would be, so that its folder is watched.
    if (!path) return text.startsWith('.') ? [resolve(resolveDir, text)] : []
    if (path.includes(`${sep}node_modules${sep}`) || path.startsWith(__dirname + sep)) return []
    // Where both exist, tsx takes "./a.js" to mean a.ts.
    const typed = path.replace(/\.([cm]?)js$/, '.$1ts')
    return typed !== path && existsSync(typed) ? [path, typed] : [path]
  }
  return async (specifier, from) => {
    if (isBuiltin(specifier)) return []
    const key = JSON.stringify([specifier, dirname(from)])
    // A package may give `import` and `require` different files.
    const kinds = isPathSpecifier(specifier) ? KINDS.slice(0, 1) : KINDS
    if (!answers.has(key)) answers.set(key, Promise.all(kinds.map((kind) => ask(specifier, kind, dirname(from)))))
    return [...new Set((await answers.get(key))?.flat())]
  }
}

/** The files of the project that a tsconfig.json extends. */
function extendedTsconfigs(source: string, from: string): string[] {
  const [, value = ''] = /"extends"\s*:\s*("[^"]*"|\[[^\]]*])/.exec(source) ?? []
  const bases = Array.from(value.matchAll(/"(\.[^"]*)"/g), ([, base]) => base as string)
  return bases.map((base) => resolve(dirname(from), base.endsWith('.json') ? base : `${base}.json`))
}
