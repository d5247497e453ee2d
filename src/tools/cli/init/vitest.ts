/** Reads the suites of Vitest from the `test` key of its configs or of Vite's. */

import { join, posix, resolve } from 'node:path'
import { fieldOf } from '../../../base/values/type-checks'
import { fromRoot } from '../../../core/discover/test-files'
import { loaderFor } from '../../../core/load/loader'
import { findManifest } from '../../../core/load/packages'
import { addSharedOptions } from './jest'
import {
  type Command,
  emptySuite,
  type FoundSuite,
  noteLeftOut,
  type Options,
  type ProjectFiles,
  stringsOf,
} from './project-files'
import { configDefaults } from './vitest-config'

const CONFIG_FILES = ['vitest', 'vite'].flatMap((name) =>
  ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `${name}.config.${extension}`),
)

const LEFT_OUT = ['expect', 'hookTimeout', 'provide', 'snapshotFormat', 'snapshotSerializers', 'typecheck']

export async function readVitestSuites(project: ProjectFiles): Promise<FoundSuite[]> {
  const configs = project.configsOf('Vitest', project.firstExisting(CONFIG_FILES))
  const isNamed = configs.some(({ file, command }) => command ?? file?.startsWith('vitest'))
  if (!isNamed && !project.dependsOn('vitest')) return []
  if (!findManifest('vitest', join(project.root, 'package.json')))
    loaderFor(project.root).redirect({ 'vitest/config': join(__dirname, 'vitest-config.js') })
  const suites: FoundSuite[] = []
  for (const { file, command } of configs) suites.push(await readSuite(project, file, command))
  return suites
}

async function readSuite(project: ProjectFiles, file?: string, command?: Command): Promise<FoundSuite> {
  const suite = emptySuite('Vitest')
  const config = await project.readConfig(file, suite.notes)
  const options: Options = Object(config.test)
  const base = resolve(project.root, String(options.root ?? config.root ?? '.'))
  const inRoot = (path: string): string => fromRoot(project.root, resolve(base, path))
  const globsOf = (patterns: unknown): string[] =>
    stringsOf(patterns).map((glob) => inRoot(posix.join(String(options.dir ?? '.'), glob)))

  suite.globs = globsOf(options.include ?? configDefaults.include)
  const excluded = new Set(
    project.matching(globsOf(options.exclude ?? configDefaults.exclude).flatMap((glob) => [glob, `${glob}/**`])),
  )
  suite.files = project.matching(suite.globs).filter((path) => !excluded.has(path))
  suite.setupFiles = stringsOf(options.setupFiles).map((name) =>
    /^[./]/.test(name) || project.firstExisting([inRoot(name)]) ? inRoot(name) : name,
  )
  suite.settings = { timeout: options.testTimeout, retries: options.retry }
  addSharedOptions(project, suite, options, options.environment)
  Object.assign(suite.env, options.env, command?.env)
  const unread = {
    "globalSetup is not carried over. Call it from the config's setup and teardown.": options.globalSetup,
    'alias is not carried over. staf follows the paths of tsconfig.json.':
      options.alias ?? fieldOf(config.resolve, 'alias'),
    "Vitest's projects were not read. Run staf init in each project's folder to carry over its own.":
      options.projects ?? options.workspace,
    "Vite's define is not carried over. Set those values in a setup file.": config.define,
    "Vite's plugins do not run in staf.": fieldOf(config.plugins, 'length'),
    'Tests inside source files (includeSource) do not run in staf.': options.includeSource,
  }
  for (const [note, isUsed] of Object.entries(unread)) if (isUsed) suite.notes.push(note)
  noteLeftOut(suite, [
    ...LEFT_OUT.filter((key) => options[key]),
    ...(fieldOf(options.coverage, 'thresholds') ? ['coverage.thresholds'] : []),
  ])
  return suite
}
