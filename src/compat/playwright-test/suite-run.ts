/** What a Playwright Test config asks of a run, and no setting of staf says: its files, `grep`, and the global hooks. */

import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs'
import { join, relative, resolve, sep } from 'node:path'
import type { Overrides, ResolvedConfig } from '../../../config/resolve'
import { plainError } from '../../base/errors/error-record'
import type { TestDefinition } from '../../base/model/definition'
import { namesIn } from '../../base/values/properties'
import { type FilePatterns, findTestFiles } from '../../core/discover/test-files'
import { loaderFor } from '../../core/load/loader'
import type { Feature, RunContext, RunPart } from '../../core/run/feature'
import { existingSearches } from '../../core/run/targets'
import type { FullConfig, FullProject } from './full-config'
import { leaveScopes } from './leave-scopes'
import { canShareProcess } from './one-process'
import { snapshotFolder } from './paths'
import { importedConfig, specOf } from './test-info'

export function suiteFeature(playwright: FullConfig, ignored: Set<string>): Feature {
  importedConfig.current = playwright
  if (playwright.updateSnapshots === 'missing')
    ignored.add("updateSnapshots: 'missing' (a new baseline fails its test once)")
  if (new Set(playwright.projects.map(({ repeatEach }) => repeatEach)).size > 1)
    ignored.add('repeatEach that differs between projects')
  return {
    configure: (config, flags) => configure(playwright, ignored, config, flags),
    join: (run) => joinRun(playwright, run),
    joinAttempts: ({ threadCount }) => (threadCount > 1 ? undefined : leaveScopes()),
  }
}

function configure(
  playwright: FullConfig,
  ignored: Set<string>,
  config: ResolvedConfig,
  flags: Overrides,
): Partial<ResolvedConfig> {
  const { configDir, updateSnapshots: update } = playwright
  const ownOf = (id: string | undefined): FullProject | undefined =>
    playwright.projects.find((project) => project.id === id)
  const projects = config.projects.map((project) => {
    const own = ownOf(project.name)
    return own ? { ...project, filePatterns: filePatternsOf(own), isOptional: own.default === false } : project
  })
  const whole = ownOf(undefined)
  const files = { projects, filePatterns: whole && filePatternsOf(whole) }
  const kinds = ['screenshot', 'snapshot', 'aria'] as const
  const warning = `staf does not honour these settings of the Playwright Test config: ${[...ignored].join(', ')}.`
  Object.assign(playwright, { configFile: config.file, workers: flags.workers || playwright.workers })
  return {
    ...files,
    ...processesFor(playwright, { ...config, ...files }, flags),
    warnings: ignored.size > 0 ? [...config.warnings, warning] : config.warnings,
    runSettings: {
      ...config.runSettings,
      updateSnapshots: config.runSettings.updateSnapshots || update === 'all' || update === 'changed',
      isCI: config.runSettings.isCI || update === 'none',
      baselineFolders: playwright.projects.flatMap((project) =>
        kinds.map((kind) => snapshotFolder(project, configDir, kind)),
      ),
    },
  }
}

/**
 * Each of Playwright Test's workers is a process. Where no test could tell, they are threads of one process, which share
 * a browser. That is a worker too, so that it loads the config and the specs after the set-up, as Playwright Test does.
 */
function processesFor(playwright: FullConfig, config: ResolvedConfig, flags: Overrides): Partial<ResolvedConfig> {
  const { workers, threadCount, root } = config
  if (flags.threadCount !== undefined) return flags.workers === undefined ? { workers: Math.min(workers, 1) } : {}
  if (workers < 2 || threadCount > 1 || playwright.projects.some(({ fullyParallel }) => fullyParallel)) return {}
  const specs = existingSearches(config).flatMap(findTestFiles)
  return canShareProcess(root, specs) ? { workers: 1, threadCount: workers } : {}
}

function filePatternsOf({ testDir, testMatch, testIgnore, respectGitIgnore }: FullProject): FilePatterns {
  const { makeRe }: typeof import('picomatch') = require('picomatch')
  const sourceOf = (glob: string): string => makeRe(glob, { dot: true }).source
  const toPattern = (given: string | RegExp): [string, string] =>
    typeof given === 'string' ? [sourceOf(`**/${given.replace(/^(\*\*)?\//, '')}`), 'i'] : [given.source, given.flags]
  const exclude = [testIgnore].flat().map(toPattern)
  const gitIgnore = join(testDir, '.gitignore')
  const lines =
    respectGitIgnore && existsSync(gitIgnore) ? readFileSync(gitIgnore, 'utf8').match(/^[^#\s].*?(?=\s*$)/gm) : []
  const folder = testDir.replaceAll(sep, '/').replace(/[*?[\]{}()!+@|]/g, '\\$&')
  const rulesOf = (isNegated: boolean): string => {
    const rules = (lines ?? [])
      .filter((line) => line.startsWith('!') === isNegated)
      .map((line) => line.replace(/^!|\/$/g, ''))
    const globs = rules.map((rule) => `${folder}/${rule.includes('/') ? rule.replace(/^\//, '') : `**/${rule}`}{,/**}`)
    return globs.map(sourceOf).join('|') || '$^'
  }
  if (lines?.length) exclude.push([`^(?!${rulesOf(true)})(?:${rulesOf(false)})`, ''])
  return { folder: testDir, include: [testMatch].flat().map(toPattern), exclude }
}

function joinRun(playwright: FullConfig, run: RunContext): RunPart {
  const { shard, projects, configDir } = playwright
  const repeat = Math.min(...projects.map(({ repeatEach }) => repeatEach))
  run.choice = { ...run.choice }
  if (shard && run.isStored) run.choice.shard ??= { index: shard.current, total: shard.total }
  if (repeat > 1 && run.isStored) run.choice.repeat ??= repeat
  let isSetUp = false
  const teardowns: (() => unknown)[] = []
  const callFile = async (path: string): Promise<unknown> => {
    const loader = loaderFor(run.config.root)
    const from = join(configDir, 'package.json')
    const file = loader.resolve(resolve(configDir, path), from) ?? loader.resolve(path, from)
    const exports = file && (await loader.load(file)).exports
    const hook = Object(exports).default ?? exports
    if (typeof hook === 'function') return hook(playwright)
    throw plainError('TypeError', `${path} must ${file ? 'export a function' : `be a file in ${configDir}`}.`)
  }
  return {
    // A spec may read what `globalSetup` left as it loads.
    beforeLoad: () => (playwright.globalSetup ? run.startFeatures(new Set()) : undefined),
    adaptTest: (test) => adaptTest(test, playwright, run.config),
    async start() {
      if (run.isStored && !run.flags.resume) for (const project of projects) emptyOutputFolder(project, playwright)
    },
    // Services are up by now, and `globalSetup` may use them.
    async prepareFor() {
      if (isSetUp) return
      isSetUp = true
      teardowns.push(...namesIn(playwright.globalTeardown).map((path) => () => callFile(path)))
      for (const path of namesIn(playwright.globalSetup)) {
        const returned = run.control.isStopped || (await run.control.callHook('globalSetup', () => callFile(path)))
        if (typeof returned === 'function') teardowns.unshift(returned as () => unknown)
      }
    },
    // Each project gets new workers, which inherit them.
    answer: async (question) => void (question.kind === 'setVariables' && Object.assign(process.env, question.values)),
    async stop() {
      for (const teardown of teardowns) await run.control.callHook('globalTeardown', teardown)
    },
  }
}

function emptyOutputFolder({ outputDir }: FullProject, { configDir, projects }: FullConfig): void {
  const holdsSources = [configDir, ...projects.map(({ testDir }) => testDir)].some((folder) =>
    `${folder}${sep}`.startsWith(join(outputDir, sep)),
  )
  if (!holdsSources) rmSync(outputDir, { recursive: true, force: true })
  mkdirSync(outputDir, { recursive: true })
}

/** Gives a spec's test what depends on its project. False if `grep` leaves it out. */
function adaptTest(test: TestDefinition, playwright: FullConfig, { root, threadCount }: ResolvedConfig): boolean {
  const project = playwright.projects.find(({ id }) => id === test.project)
  const spec = specOf(test)
  if (!project || !spec) return true
  test.restartsWorker = true
  const { properties } = test
  const tags = namesIn(playwright.tag)
  properties.tags = [...new Set([...properties.tags, ...tags.map((tag) => tag.slice(1))])]
  // Two tests of a file share its variables, so only processes can run them at once.
  if (threadCount > 1 || (!project.fullyParallel && !spec.isInParallelGroup())) {
    properties.serial = true
    test.serialSuite = test.suites.find(({ key }) => key.startsWith('describe:'))?.key
  }
  const file = relative(playwright.rootDir, resolve(root, test.file))
  const title = ['', project.name, file, ...tags, ...spec.grepWords].join(' ')
  const matches = (patterns: RegExp | RegExp[] | null): boolean =>
    [patterns ?? []].flat().some((each) => title.search(each) >= 0)
  return matches(project.grep) && !matches(project.grepInvert)
}
