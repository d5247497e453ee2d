/** Finds a project's Mocha, Jest and Vitest tests, and writes the text of a config that runs them. */
import { join, posix } from 'node:path'
import { plural } from '../../../base/values/plain-text'
import { findManifest } from '../../../core/load/packages'
import { globsFor, JEST_GLOBS, readJestSuites } from './jest'
import { readMochaSuite } from './mocha'
import { emptySuite, type FoundSuite, ProjectFiles } from './project-files'
import { readVitestSuites } from './vitest'

export interface Adoption {
  /** The text of each file to write, by its name. */
  files: Record<string, string>
  /** What was found, and what is left to do. */
  summary: string
  notes: string[]
}

const SETUP_FILE = 'staf.setup.mts'
const MAX_NAMED = 3

const MOCKS_MODULES = /\b(jest|vi)\s*\.\s*(mock|doMock|unstable_mockModule)\s*\(/
const BELONGS_ELSEWHERE =
  /['"](staf(\/\w+)?|node:test|@playwright\/test|ava|tape?|uvu|bun:test)['"]|\bcy\.\w+\(|\bbrowser\.url\(/

/** Undefined if the project has no such tests. */
export async function adoptExistingSuites(root: string): Promise<Adoption | undefined> {
  const project = new ProjectFiles(root)
  const found = [
    ...(await readVitestSuites(project)),
    ...(await readJestSuites(project)),
    ...(await readMochaSuite(project)),
  ]
  const isInstalled = ({ runner }: FoundSuite): boolean =>
    project.dependsOn(runner.toLowerCase()) || Boolean(findManifest(runner.toLowerCase(), join(root, 'package.json')))
  const isOfTest = ({ runner }: FoundSuite): number => Number(project.commandsOf(runner)[0]?.isOfTest ?? false)
  // A runner that only an old script or config names gives way to one that is installed.
  const hasInstalled = found.some((suite) => suite.files.length > 0 && isInstalled(suite))
  const leftOver = found.filter((suite) => hasInstalled && !isInstalled(suite))
  const configured = found.filter((suite) => !leftOver.includes(suite)).sort((a, b) => isOfTest(b) - isOfTest(a))
  const [main, ...others] = [...configured, guessSuite(project)].filter(({ files }) => files.length > 0)
  if (!main) return undefined
  const suites = [main]
  const notes = [
    ...leftOver.map(({ runner }) => `${runner} is not installed, so its settings were passed over.`),
    ...configured.filter(({ files }) => files.length === 0).flatMap((suite) => suite.notes),
  ]
  for (const suite of others.filter((each) => configured.includes(each))) {
    const added = suite.files.filter((file) => !suites.some(({ files }) => files.includes(file)))
    // One config has one list of setup files, and another suite's could start what these tests do not expect.
    const fits =
      suite.setupFiles.every((file) => main.setupFiles.includes(file)) &&
      (suite.runHooks.setup ?? main.runHooks.setup) === main.runHooks.setup
    if (added.length > 0 && fits) suites.push(suite)
    else if (added.length > 0)
      notes.push(
        `${listOf(added)} left out: another ${suite.runner} config runs them, with its own setup. Write a second staf config for them.`,
      )
  }
  const files = [...new Set(suites.flatMap((suite) => suite.files))]
  const mocking = files.filter((file) => MOCKS_MODULES.test(project.read(file)))
  if (mocking.length > 0)
    notes.push(
      `${listOf(mocking)} going to fail until jest.mock or vi.mock is replaced with mockModule from 'staf/mock'.`,
    )
  const runners = configured.includes(main) ? `${[...new Set(suites.map(({ runner }) => runner))].join(' and ')} ` : ''
  const setupText = `/// <reference types="staf/globals" />\n${main.setupLines.join('\n')}\n`
  return {
    files: {
      'staf.config.ts': configText(project, suites, files),
      ...(main.setupLines.length > 0 && { [SETUP_FILE]: setupText }),
    },
    summary: `Found ${plural(files.length, `${runners}test file`)}.`,
    notes: [...new Set([...suites.flatMap((suite) => suite.notes), ...notes])],
  }
}

/** For a project that names no runner: files in the usual places that call a global `it` or `test`. */
function guessSuite(project: ProjectFiles): FoundSuite {
  const files = project.matching([...JEST_GLOBS, 'test/**/*.?(c|m)[jt]s']).filter((file) => {
    if (/(^|\/)(dist|build|vendor)\//.test(file)) return false
    const source = project.read(file)
    return /(?<![\w.])(it|test)(\.\w+)?\(\s*['"`]/.test(source) && !BELONGS_ELSEWHERE.test(source)
  })
  return { ...emptySuite('Mocha'), files, globs: globsFor(files) }
}

function configText(project: ProjectFiles, suites: FoundSuite[], files: string[]): string {
  const { setupFiles, setupLines, runHooks, env, settings } = suites[0] as FoundSuite
  const wanted = new Set(files)
  const globs = [...new Set(suites.flatMap((suite) => suite.globs))].filter((glob) =>
    project.matching([glob]).some((file) => wanted.has(file)),
  )
  const unwanted = project.matching(globs).filter((file) => !wanted.has(file) && !setupFiles.includes(file))
  const keys = {
    testPath: globs.length === 1 ? globs[0] : globs,
    ignore: [...new Set(unwanted.map((file) => widestIgnore(file, files)))],
    globals: true,
    setupFiles: [...new Set([...setupFiles, ...(setupLines.length > 0 ? [SETUP_FILE] : [])])],
    strict: true,
    serial: true,
    ...settings,
  }
  const hooks = Object.entries(runHooks).filter((entry): entry is [string, string] => entry[1] !== undefined)
  const variables = Object.entries(env).map(
    ([name, value]) =>
      `process.env${/^[A-Za-z_]\w*$/.test(name) ? `.${name}` : `[${literal(name)}]`} ??= ${literal(String(value))}\n`,
  )
  return [
    "import { defineConfig } from 'staf'\n",
    ...hooks.map(
      ([hook, file]) =>
        `import ${hook} from ${literal(project.firstExisting([file, `${file}.js`, `${file}.ts`]) ? `./${file.replace(/\.ts$/, '.js')}` : file)}\n`,
    ),
    ...(variables.length > 0 ? ['\n', ...variables] : []),
    '\nexport default defineConfig({\n',
    ...Object.entries(keys).flatMap(([key, value]) =>
      value === undefined || literal(value) === '[]' ? [] : `  ${key}: ${literal(value)},\n`,
    ),
    ...hooks.map(([hook]) => `  ${hook}: () => ${hook}(),\n`),
    '})\n',
  ].join('')
}

/** The outermost folder of `file` that holds no wanted file, or else the file. A slash ties a pattern to the root. */
function widestIgnore(file: string, wanted: readonly string[]): string {
  let widest = file
  for (let folder = posix.dirname(file); folder !== '.'; folder = posix.dirname(folder)) {
    if (wanted.some((each) => each.startsWith(`${folder}/`))) break
    widest = `${folder}/**`
  }
  return widest
}

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`
  return typeof value === 'string' ? `'${JSON.stringify(value).slice(1, -1).replaceAll("'", "\\'")}'` : String(value)
}

/** `a.js is`, or `a.js, b.js, c.js and 2 more files are` */
function listOf(files: readonly string[]): string {
  const more = files.length > MAX_NAMED ? ` and ${files.length - MAX_NAMED} more` : ''
  return `${files.slice(0, MAX_NAMED).join(', ')}${more} ${files.length === 1 ? 'is' : 'are'}`
}
