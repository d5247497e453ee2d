/** Makes a second `run(config)` in one process load the suite again, and refuses it where Node cannot. */
import { statSync } from 'node:fs'
import { sep } from 'node:path'
import type { ResolvedConfig } from '../../../config/resolve'
import { UsageError } from '../../base/errors/usage-error'
import { fromRoot } from '../../core/discover/test-files'
import { reachable, readImportGraph } from '../../core/inputs/import-graph'
import { isEsModule, isInstalled } from '../../core/load/module-format'
import { commonJs } from '../../core/load/private-api'
import { outlinerFor } from '../../core/load/source/read-outline'

import { chooseFiles } from '../../core/run/targets'

/** The suite's CommonJS modules that earlier runs loaded. */
const loadedByRuns = new Set<string>()
/** For each CommonJS module and ES test file that an earlier run saw: a time when it had been loaded. */
const loadedAt = new Map<string, number>()

/** Throws a `UsageError` if the run would use code that is out of date. */
export async function withFreshModules(config: ResolvedConfig, run: () => Promise<number>): Promise<number> {
  const testFiles = chooseFiles([], config).chosen
  if (loadedAt.size > 0) {
    forgetSuiteModules()
    await refuseStale(testFiles, config.root)
  }
  const before = new Set(cachedFiles())
  const startedAt = Date.now()
  try {
    return await run()
  } finally {
    for (const file of cachedFiles()) if (!before.has(file)) loadedByRuns.add(file)
    for (const file of [...cachedFiles(), ...testFiles.filter(isEsModule)]) {
      if (!loadedAt.has(file)) loadedAt.set(file, startedAt)
    }
  }
}

function cachedFiles(): string[] {
  const isOwn = (file: string): boolean => !isInstalled(file) && !file.endsWith('.node')
  return Object.keys(commonJs._cache).filter(isOwn)
}

/** A module that the calling program uses too stays, since the two may share state through it. */
function forgetSuiteModules(): void {
  const callers = cachedFiles().filter((file) => !loadedByRuns.has(file))
  const importsOf = (file: string): string[] =>
    file.startsWith(__dirname + sep) ? [] : (commonJs._cache[file]?.children.map(({ filename }) => filename) ?? [])
  const kept = reachable(callers, importsOf)
  for (const file of loadedByRuns) {
    if (kept.has(file) || isEsModule(file)) continue
    delete commonJs._cache[file]
    loadedAt.delete(file)
  }
  loadedByRuns.clear()
}

async function refuseStale(testFiles: string[], root: string): Promise<void> {
  const refuse = (file: string, problem: string): never => {
    const fix = 'Start a new process for this run, as startRun from staf/node does.'
    throw new UsageError(`${fromRoot(root, file)} ${problem}, and Node cannot load it again. ${fix}`)
  }
  const graph = await readImportGraph(root, testFiles)
  for (const [file, time] of loadedAt) {
    if (!graph.has(file)) continue
    if (testFiles.includes(file) && outlinerFor(root)(file).calls.length > 0) {
      refuse(file, 'declared its tests when an earlier run loaded it')
    }
    for (const used of isEsModule(file) ? reachable([file], (each) => graph.get(each)?.imports ?? []) : [file]) {
      const changedAt = statSync(used, { throwIfNoEntry: false })?.ctimeMs ?? 0
      if (Math.floor(changedAt) > time) refuse(used, 'has changed since this process loaded it')
    }
  }
}
