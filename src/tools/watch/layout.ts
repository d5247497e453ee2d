/** Finds the files to watch for a process that runs none of the suite's code, from what another process tells of the config. */

import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { CONFIG_NAMES, locateConfig } from '../../../config/find'
import type { ResolvedConfig } from '../../../config/resolve'
import type { ReporterChoice } from '../../base/model/reporter'
import { resolveOnDisk } from '../../base/os/paths'
import { unlessThrows } from '../../base/values/functions'
import { baseOf } from '../../core/discover/test-files'
import { stateDir } from '../../core/journal/state-dir'
import { chooseFiles, type RunFileSearch } from '../../core/run/targets'
import { coverageSettings } from '../../features/coverage/options'
import { chooseReporters, writesFile } from '../../report/reporter-choices'
import type { Layout } from './sources'

/** What a run tells its watcher, and a listing tells the live page. */
export interface ProjectDescription {
  search: RunFileSearch
  env: string
  words: string[]
  hasServices: boolean
  outputs: string[]
}

/** Enough to notice that a config which does not load has been fixed. */
export function guessLayout(configFile: string | undefined, env: string, words: string[]): Layout {
  const { file, root } = locateConfig(configFile)
  const settings = [...settingsOf(root, file, env), ...words.map((word) => resolveOnDisk(word))]
  return { root, settings, testPaths: [], outputs: [stateDir(root)], testFiles: () => [] }
}

export function layoutOf({ search, env, words, outputs }: ProjectDescription): Layout {
  const { root, file } = search
  const testPaths = [
    ...search.testPaths.map((path) => baseOf(root, path)),
    ...words.map((word) => resolveOnDisk(word)).filter(existsSync),
  ]
  // If one path is missing, as in the middle of a checkout, the others still count.
  const filesOf = (some: string[]): string[] =>
    unlessThrows(() => chooseFiles(some, search).chosen) ??
    (some.length > 1 ? some.flatMap((word) => filesOf([word])) : [])
  return {
    root,
    settings: [...settingsOf(root, file, env), ...(search.setupFiles ?? [])],
    testPaths,
    outputs,
    testFiles: () => filesOf(words),
  }
}

function settingsOf(root: string, file: string | undefined, env: string): string[] {
  const names = ['.env', `.env.${env}`, 'package.json', ...(file ? [] : CONFIG_NAMES)]
  return [...(file ? [file] : []), ...names.map((name) => join(root, name))]
}

export function describeProject(
  config: ResolvedConfig,
  words: string[],
  flagged: readonly ReporterChoice[] = [],
): ProjectDescription {
  const { root, file, name, testPaths, ignore, env } = config
  const reports = chooseReporters(config.reporters, flagged, root).filter(writesFile)
  return {
    search: {
      root,
      file,
      name,
      testPaths,
      setupFiles: config.setupFiles,
      ignore,
      filePatterns: config.filePatterns,
      projects: config.projects.map(({ testPaths, ignore, filePatterns }) => ({ testPaths, ignore, filePatterns })),
    },
    env,
    words,
    hasServices: Object.keys(config.settings.services ?? {}).length > 0,
    outputs: [
      stateDir(root),
      ...reports.map((report) => resolveOnDisk(report.file)),
      join(coverageSettings(config).dir, 'lcov-report'),
    ],
  }
}
