/** The state of a project's sources at one moment, and the test files that differ between two such moments. */
import { join, sep } from 'node:path'
import { findUp } from '../load/source-cache'
import { type GraphReader, type ImportGraph, withImporters } from './import-graph'

/** What the watcher knows of a project. Only a run loads the config, so each run tells it anew. */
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

export interface Snapshot {
  graph: ImportGraph
  testFiles: string[]
  /** A change to one of these, or to what it imports, affects every test. */
  settings: string[]
}

export interface Change {
  files: string[]
  affected: string[] | 'all'
}

export function isOutput({ outputs }: Layout, path: string): boolean {
  return outputs.some((output) => path === output || path.startsWith(output + sep))
}

export async function takeSnapshot(layout: Layout, reader: GraphReader): Promise<Snapshot> {
  const tsconfig = findUp(layout.root, 'tsconfig.json')
  const settings = [...layout.settings, tsconfig ?? join(layout.root, 'tsconfig.json')]
  const testFiles = layout.testFiles().filter((file) => !isOutput(layout, file))
  const entries = [...settings, ...testFiles, ...testFiles.flatMap(mockFilesOf)]
  const graph = await reader.read(entries, tsconfig, (file) => isOutput(layout, file))
  for (const file of testFiles) graph.get(file)?.imports.push(...mockFilesOf(file).filter((mock) => graph.has(mock)))
  return { graph, testFiles, settings }
}

/** Only content counts: a file that was touched, or saved as it was, has not changed. */
export function compare(before: Snapshot, after: Snapshot): Change {
  const differs = (file: string): boolean => before.graph.get(file)?.digest !== after.graph.get(file)?.digest
  const files = [...new Set([...before.graph.keys(), ...after.graph.keys()])].filter(differs)
  // The old graph knows who imported a deleted file, and the new one who was waiting for a new file.
  const reached = withImporters(files, [before.graph, after.graph])
  const isGlobal = [...before.settings, ...after.settings].some((file) => reached.has(file))
  // A file that only came into view, or left it, through an edit of another is not worth naming first.
  const wasEdited = (file: string): number => Number(before.graph.has(file) && after.graph.has(file))
  files.sort((a, b) => wasEdited(b) - wasEdited(a))
  return { files, affected: isGlobal ? 'all' : after.testFiles.filter((file) => reached.has(file)) }
}

/** `cart.mock.ts` is applied before `cart.test.ts` is loaded. */
function mockFilesOf(testFile: string): string[] {
  const stem = testFile.replace(/([.-](test|spec|e2e))?\.\w+$/, '')
  return ['ts', 'mts', 'cts', 'tsx', 'js', 'mjs', 'cjs'].map((extension) => `${stem}.mock.${extension}`)
}
