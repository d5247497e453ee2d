/** Reads the suites of Jest from its config files and package.json. */

import { createRequire } from 'node:module'
import { posix, resolve } from 'node:path'
import { unlessThrows } from '../../../base/values/functions'
import { escapeRegExp } from '../../../base/values/plain-text'
import { fieldOf } from '../../../base/values/type-checks'
import { fromRoot } from '../../../core/discover/test-files'
import { emptySuite, type FoundSuite, noteLeftOut, type Options, type ProjectFiles, stringsOf } from './project-files'

const CONFIG_FILES = ['js', 'ts', 'mjs', 'mts', 'cjs', 'cts', 'json'].map((extension) => `jest.config.${extension}`)

export const JEST_GLOBS = ['**/__tests__/**/*.?(c|m)[jt]s?(x)', '**/?(*.){spec,test}.?(c|m)[jt]s?(x)']

/** Packages that fail if the files share them: they refuse a second model or metric of one name, or load entities by a glob. */
const REGISTRIES = ['mongoose', 'prom-client', 'typeorm']

/** Options that Jest and Vitest apply before each test, and the call that does the same. */
const RESETS = {
  clearMocks: 'clearAllMocks',
  resetMocks: 'resetAllMocks',
  mockReset: 'resetAllMocks',
  restoreMocks: 'restoreAllMocks',
  resetModules: 'resetModules',
  unstubEnvs: 'unstubAllEnvs',
  unstubGlobals: 'unstubAllGlobals',
}

const LEFT_OUT = [
  'automock',
  'coverageThreshold',
  'moduleDirectories',
  'modulePaths',
  'resolver',
  'snapshotFormat',
  'snapshotSerializers',
  'testSequencer',
]

/** Only the config is read, so these flags of the test script are named. */
const LEFT_OUT_FLAGS = /^--(test(Match|Regex|Path\w+|Timeout)|setupFiles\w*|roots|rootDir|selectProjects)\b/

export async function readJestSuites(project: ProjectFiles): Promise<FoundSuite[]> {
  const configs = project.configsOf('Jest', project.firstExisting(CONFIG_FILES))
  const isNamed = configs.some(({ file, command }) => file ?? command)
  if (!isNamed && !project.manifest.jest && !project.dependsOn('jest')) return []
  const suites: FoundSuite[] = []
  for (const { file, command } of configs) {
    const notes: string[] = []
    const options = file ? await project.readConfig(file, notes) : Object(project.manifest.jest)
    const found = await readProjects(project, options, posix.dirname(file ?? '.'), notes)
    for (const suite of found) Object.assign(suite.env, command?.env)
    found[0]?.notes.unshift(...notes)
    if (found[0]) noteLeftOut(found[0], command?.args.flatMap((word) => LEFT_OUT_FLAGS.exec(word)?.[0] ?? []) ?? [])
    suites.push(...found)
  }
  return suites
}

async function readProjects(
  project: ProjectFiles,
  options: Options,
  folder: string,
  notes: string[],
): Promise<FoundSuite[]> {
  const rootDir = fromRoot(project.root, resolve(project.root, folder, String(options.rootDir ?? '.'))) || '.'
  const read = async (own: Options, dir: string): Promise<FoundSuite> =>
    toSuite(project, await withPreset(project, own, dir, notes), dir)
  if (!Array.isArray(options.projects)) return [await read(options, rootDir)]
  if (options.projects.every((each) => typeof each === 'object'))
    return Promise.all(
      options.projects.map((each) =>
        read(each, posix.join(rootDir, String(each.rootDir ?? '.').replace('<rootDir>', '.'))),
      ),
    )
  notes.push(
    "The configs that Jest's projects name were not read. Run staf init in each project's folder to carry over its own.",
  )
  return [toSuite(project, {}, rootDir)]
}

/** A preset may choose test files and setup files. That of ts-jest only compiles. */
async function withPreset(project: ProjectFiles, own: Options, rootDir: string, notes: string[]): Promise<Options> {
  if (typeof own.preset !== 'string' || own.preset.startsWith('ts-jest')) return own
  const name = own.preset.replace('<rootDir>', '.')
  const require = createRequire(resolve(project.root, rootDir, 'package.json'))
  const candidates = [
    ...['', '.cjs', '.mjs'].map((ending) => `${name}/jest-preset${ending}`),
    ...(name.startsWith('.') ? [name] : []),
  ]
  const [file] = candidates.flatMap((each) => unlessThrows(() => fromRoot(project.root, require.resolve(each))) ?? [])
  if (!file) notes.push(`Jest's preset ${name} was not found, so its settings are missing from staf's config.`)
  const preset = await project.readConfig(file, notes)
  const joined = ['setupFiles', 'setupFilesAfterEnv'].map((key) => [key, [preset[key], own[key]].flatMap(stringsOf)])
  return { ...preset, ...own, ...Object.fromEntries(joined) }
}

function toSuite(project: ProjectFiles, options: Options, rootDir: string): FoundSuite {
  const suite = emptySuite('Jest')
  const inRoot = (path: string): string =>
    fromRoot(project.root, resolve(project.root, rootDir, path.replace(/^<rootDir>\/?/, './')))
  const moduleAt = (name: string): string =>
    /^(<rootDir>|\.|\/)/.test(name) || project.firstExisting([inRoot(name)]) ? inRoot(name) : name
  const absolute = (path: string): string => resolve(project.root, path).replaceAll('\\', '/')
  const regexes = (...keys: string[]): RegExp[] => {
    const escapedRoot = escapeRegExp(absolute(rootDir))
    return keys
      .flatMap((key) => stringsOf(options[key]))
      .map((text) => new RegExp(text.replace('<rootDir>', () => escapedRoot)))
  }

  const roots = stringsOf(options.roots ?? '.').map(inRoot)
  const [testRegexes, ignores] = [regexes('testRegex'), regexes('testPathIgnorePatterns', 'modulePathIgnorePatterns')]
  const patterns = stringsOf(options.testMatch ?? JEST_GLOBS)
  const toGlobs = (pattern: string): string[] =>
    pattern.startsWith('**') ? roots.map((root) => posix.join(root, pattern)) : [inRoot(pattern)]
  const globs = patterns.filter((pattern) => !pattern.startsWith('!')).flatMap(toGlobs)
  const negated = patterns.flatMap((pattern) => (pattern.startsWith('!') ? toGlobs(pattern.slice(1)) : []))
  const excluded = new Set(project.matching(negated))
  const matched =
    testRegexes.length > 0
      ? project.sources.filter((file) => testRegexes.some((regex) => regex.test(absolute(file))))
      : project.matching(globs)
  const extensions = stringsOf(options.moduleFileExtensions)
  suite.files = matched.filter(
    (file) =>
      roots.some((root) => root === '' || file.startsWith(`${root}/`)) &&
      (extensions.length === 0 || extensions.includes(posix.extname(file).slice(1))) &&
      !excluded.has(file) &&
      !ignores.some((regex) => regex.test(absolute(file))),
  )
  suite.globs = testRegexes.length > 0 ? globsFor(suite.files) : globs
  suite.setupFiles = stringsOf([options.setupFiles, options.setupFilesAfterEnv].flat()).map(moduleAt)
  const hookAt = (name: unknown): string | undefined => stringsOf(name).map(moduleAt)[0]
  suite.runHooks = { setup: hookAt(options.globalSetup), teardown: hookAt(options.globalTeardown) }
  suite.settings = { timeout: options.testTimeout }
  const { 'ts-jest': _, ...globals } = Object(options.globals) as Options
  if (Object.keys(globals).length > 0) suite.setupLines.push(`Object.assign(globalThis, ${JSON.stringify(globals)})`)
  if (fieldOf(options.fakeTimers, 'enableGlobally') || /^(fake|modern)$/.test(String(options.timers)))
    suite.setupLines.push('jest.useFakeTimers()')
  addSharedOptions(project, suite, options, options.testEnvironment)
  const leftOut = LEFT_OUT.filter((key) => options[key])
  noteLeftOut(suite, leftOut)
  // A mapping from ./cart.js to ./cart is built in.
  if (Object.values(Object(options.moduleNameMapper)).some((target) => target !== '$1')) {
    suite.notes.push(
      'moduleNameMapper is not carried over. staf follows the paths of tsconfig.json, and cannot import styles or images.',
    )
  }
  if (project.firstExisting([inRoot('__mocks__')]))
    suite.notes.push("staf does not apply the folder __mocks__. Use mockModule from 'staf/mock'.")
  return suite
}

/** What Jest and Vitest have in common. */
export function addSharedOptions(
  project: ProjectFiles,
  suite: FoundSuite,
  options: Options,
  environment: unknown,
): void {
  const object = suite.runner === 'Jest' ? 'jest' : 'vi'
  // An app may start its server unless one of these is set.
  Object.assign(suite.env, { NODE_ENV: 'test' }, object === 'jest' ? { JEST_WORKER_ID: '1' } : { VITEST: 'true' })
  const packages = REGISTRIES.filter((name) => project.dependsOn(name))
  const isolate = packages.length > 0 ? packages : true
  suite.settings = { isolate: options.isolate === false ? undefined : isolate, ...suite.settings }
  for (const [key, method] of Object.entries(RESETS))
    if (options[key]) suite.setupLines.push(`beforeEach(() => ${object}.${method}())`)
  if (/dom/.test(String(environment))) {
    suite.notes.push(
      `staf has no ${environment} environment. Install global-jsdom, and put 'global-jsdom/register' first in setupFiles.`,
    )
  } else if (environment && !/(^|jest-environment-)node($|\/)/.test(String(environment))) {
    suite.notes.push(`The environment ${environment} does not run in staf. Move what it does to a setup file.`)
  }
}

/** A glob for each top folder and ending, such as `.spec.ts`, among the files. */
export function globsFor(files: readonly string[]): string[] {
  const globs = files.map((file) => {
    const ending = /[._-](e2e[.-])?(spec|test|e2e)\.\w+$/.exec(file)?.[0]
    const [top, ...rest] = file.split('/')
    if (!ending) return rest.length === 0 ? file : `${posix.dirname(file)}/*${posix.extname(file)}`
    return rest.length === 0 ? `*${ending}` : `${top}/**/*${ending}`
  })
  return [...new Set(globs)]
}
