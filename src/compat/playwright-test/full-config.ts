/** A Playwright Test config with its defaults filled in, as `testInfo.config` and `globalSetup` get it. */

import { availableParallelism } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { firstUserFrame } from '../../base/errors/stack-frames'
import type { SuiteValue } from '../../base/model/test'
import { findUp } from '../../core/load/packages'
import { wordsOf } from '../../libraries/playwright/options'
import { state } from './state'

/** As the suite wrote it. Playwright's own types are not used, since that package is optional. */
export type Written = Record<string | symbol, SuiteValue>

export interface FullProject extends Written {
  name: string
  /** Its name in staf, where one must be unique and may not be empty. Missing for a config with no projects. */
  id: string | undefined
  testDir: string
  outputDir: string
  snapshotDir: string
  use: Written
}

export interface FullConfig extends Written {
  /** The folder of the config file. */
  configDir: string
  rootDir: string
  reporter: [name: string, options?: Written][]
  projects: FullProject[]
}

/** On what `defineConfig` returns. */
export const CONFIG_FOLDER = Symbol('configFolder')

export function callerFolder(): string | undefined {
  const frame = firstUserFrame({ stack: new Error().stack ?? '', message: '' })
  return frame && dirname(frame.file)
}

/** A project's defaults. The config's key of the same name comes between. */
const PROJECT_DEFAULTS = {
  name: '',
  expect: {},
  fullyParallel: false,
  grep: /.*/,
  grepInvert: null,
  ignoreSnapshots: false,
  metadata: {},
  repeatEach: 1,
  retries: 0,
  testIgnore: [],
  testMatch: '**/*.@(spec|test).?(c|m)[jt]s?(x)',
  timeout: 30_000,
}

const INHERITED = [
  ...Object.keys(PROJECT_DEFAULTS),
  ...wordsOf('outputDir respectGitIgnore snapshotDir snapshotPathTemplate testDir'),
]

export const SHARED_KEYS = [...INHERITED, 'use', 'workers', 'webServer']

export function fullConfigOf(written: Written, configDir: string): FullConfig {
  const defaults = {
    forbidOnly: false,
    fullyParallel: false,
    globalTimeout: 0,
    maxFailures: 0,
    metadata: {},
    preserveOutput: 'always',
    retryStrategy: 'immediate',
    shard: null,
    updateSnapshots: 'default',
    webServer: null,
  }
  const ids = new Set<string>()
  const projects = ((written.projects ?? [{}]) as Written[]).map((own) => {
    const project = fullProjectOf(own, written, configDir)
    const name = project.name.replace(/[@#\p{Cc}]|::/gu, '-').trim() || 'default'
    let id = name
    for (let copy = 1; ids.has(id); copy++) id = `${name}${copy}`
    ids.add(id)
    return { ...project, id: written.projects ? id : undefined }
  })
  return {
    ...{ ...defaults, ...defined(written), configDir, projects },
    configFile: state().config?.file,
    rootDir: resolve(configDir, written.testDir ?? ''),
    reporter: typeof written.reporter === 'string' ? [[written.reporter]] : (written.reporter ?? [['list']]),
    workers: workerCount(written.workers ?? '50%'),
  }
}

function fullProjectOf(own: Written, config: Written, configDir: string): FullProject {
  const inherited = Object.fromEntries(INHERITED.map((key) => [key, config[key]]))
  const project: Written = { dependencies: [], ...PROJECT_DEFAULTS, ...defined(inherited), ...defined(own) }
  const testDir = resolve(configDir, project.testDir ?? '')
  const packageDir = dirname(findUp(configDir, 'package.json') ?? resolve('package.json'))
  const retryRules = Array.isArray(project.retries) ? project.retries : [{ count: project.retries }]
  return {
    ...(project as FullProject),
    testDir,
    outputDir: resolve(configDir, project.outputDir ?? join(packageDir, 'test-results')),
    snapshotDir: resolve(configDir, project.snapshotDir ?? testDir),
    respectGitIgnore: project.respectGitIgnore ?? project.testDir === undefined,
    retries: Math.max(0, ...retryRules.map(({ count }) => count)),
    retryRules,
    use: { ...defined(config.use), ...defined(own.use) },
    workers: own.workers && workerCount(own.workers),
  }
}

/** A number, or a share of the cores such as `'50%'`. */
function workerCount(given: number | string): number {
  const count = Number.parseInt(String(given), 10)
  return String(given).endsWith('%') ? Math.max(1, Math.floor((availableParallelism() * count) / 100)) : count
}

export function defined(given: Written = {}): Written {
  return Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined))
}
