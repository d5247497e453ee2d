/** Reads a Mocha suite from .mocharc, package.json, mocha.opts and the test script. */
import { posix } from 'node:path'
import picomatch from 'picomatch'
import { readDuration } from '../../../base/values/duration'
import { emptySuite, type FoundSuite, noteLeftOut, type Options, type ProjectFiles, stringsOf } from './project-files'

const CONFIG_FILES = ['cjs', 'js', 'mjs', 'yaml', 'yml', 'jsonc', 'json'].map((extension) => `.mocharc.${extension}`)

const ALIASES: Record<string, string> = {
  r: 'require',
  t: 'timeout',
  timeouts: 'timeout',
  u: 'ui',
  g: 'grep',
  f: 'fgrep',
  j: 'jobs',
  p: 'parallel',
  b: 'bail',
  exclude: 'ignore',
}

/** Flags whose next word is their value, and so not a spec. */
const TAKES_VALUE =
  /^(require|timeout|ui|f?grep|jobs|ignore|file|spec|extension|retries|config|package|opts|R|reporter|O|reporter-options?|s|slow|n|node-option|globals?|watch-\w+|compilers|import|loader|experimental-loader)$/

const LEFT_OUT = ['forbid-pending', 'check-leaks', 'async-only', 'delay', 'node-option']

/** staf compiles TypeScript itself, and maps stacks. */
const COMPILER =
  /^(ts-node|tsx|esm$|ts-mocha|tsconfig-paths|source-map-support|esbuild-register|@?swc|@babel\/register|babel-(core\/)?register|sucrase|jiti)/

export async function readMochaSuite(project: ProjectFiles): Promise<FoundSuite[]> {
  const [command] = project.commandsOf('Mocha')
  const fromScript = parseArguments(command?.args ?? [])
  const file = stringsOf(fromScript.config).at(-1) ?? project.firstExisting(CONFIG_FILES)
  const optsFile = project.firstExisting([...stringsOf(fromScript.opts), 'test/mocha.opts'])
  if (!command && !file && !optsFile && !project.manifest.mocha && !project.dependsOn('mocha')) return []

  const suite = emptySuite('Mocha')
  const layers: Options[] = [
    parseArguments(optsFile ? (project.read(optsFile).replace(/^#.*/gm, '').match(/\S+/g) ?? []) : []),
    Object(project.manifest.mocha),
    await project.readConfig(file, suite.notes),
    fromScript,
  ]
  const all = (...keys: string[]): unknown[] => layers.flatMap((layer) => keys.flatMap((key) => layer[key] ?? []))
  const last = (key: string): unknown => all(key).at(-1)

  const isOn = (flag: string): boolean =>
    Boolean(last(flag) ?? last(flag.replace(/-(.)/g, (_, first) => first.toUpperCase())))

  const required = stringsOf(all('require', 'import'))
  const extensions = stringsOf(all('extension'))
    .flatMap((list) => list.split(','))
    .map((each) => each.replace(/^\./, ''))
  if (extensions.length === 0) extensions.push('js', 'cjs', 'mjs')
  const specs = stringsOf(all('spec'))
  suite.globs = (specs.length > 0 ? specs : ['test']).map((spec) =>
    toGlob(project, spec, extensions, Boolean(last('recursive'))),
  )
  const ignored = new Set(project.matching(stringsOf(all('ignore', 'exclude')).map((glob) => posix.normalize(glob))))
  const given = stringsOf(all('file')).map((path) => posix.normalize(path))
  const withTests = given.filter((path) => project.sources.includes(path) && declaresTests(project.read(path)))
  suite.globs.unshift(...withTests)
  const loaded = project.matching(suite.globs).filter((path) => !ignored.has(path))

  // To Mocha, a hook outside any describe applies to every file.
  const withRootHooks = loaded.filter((path) => /^(before|after)(Each)?\(/m.test(project.read(path)))
  const onlyHooks = withRootHooks.filter((path) => !declaresTests(project.read(path)))
  suite.files = loaded.filter((path) => !onlyHooks.includes(path))
  suite.setupFiles = [
    ...required.filter((name) => !COMPILER.test(name)),
    ...given.filter((path) => !withTests.includes(path)),
    ...onlyHooks,
  ]
  for (const path of suite.files.length > 1 ? withRootHooks.filter((each) => !onlyHooks.includes(each)) : []) {
    suite.notes.push(
      `${path} has hooks outside any describe, which staf applies to that file alone. If other files need them, move them to a setup file.`,
    )
  }

  // testdouble replaces no module where it sees a global `jest`.
  if (project.dependsOn('testdouble')) suite.setupLines.push("Reflect.deleteProperty(globalThis, 'jest')")

  suite.env = command?.env ?? {}
  suite.settings = {
    order: 'mocha',
    timeout: last('timeout') === false || last('no-timeout') || last('no-timeouts') ? 0 : readDuration(last('timeout')),
    retries: Number(last('retries')) || undefined,
    forbidOnly: isOn('forbid-only') || undefined,
    bail: last('bail') ? true : undefined,
    workers: last('parallel') ? Number(last('jobs')) || 'auto' : undefined,
  }
  if (last('grep') ?? last('fgrep'))
    suite.notes.push("Mocha's grep is not carried over. Pass --grep, or set filter in the config.")
  if (/^(exports|qunit)$/.test(String(last('ui'))))
    suite.notes.push(`staf has Mocha's bdd and tdd interfaces, but not ${last('ui')}.`)
  noteLeftOut(suite, LEFT_OUT.filter(isOn))
  return [suite]
}

function declaresTests(source: string): boolean {
  return /(?<![\w.])(describe|context|suite|it|test|specify)(\.\w+)?\s*\(|@(suite|test)\b/.test(source)
}

function toGlob(project: ProjectFiles, spec: string, extensions: string[], isRecursive: boolean): string {
  const path = posix.normalize(spec).replace(/\/$/, '')
  if (picomatch.scan(path).isGlob || project.sources.includes(path)) return path
  const file = extensions.map((extension) => `${path}.${extension}`).find((each) => project.sources.includes(each))
  if (file && !project.firstExisting([path])) return file
  const unique = [...new Set(extensions)]
  return posix.join(path, isRecursive ? '**' : '', `*.${unique.length > 1 ? `{${unique}}` : unique}`)
}

/** Every value is in a list, since flags repeat. Words that belong to no flag are under `spec`. */
function parseArguments(args: readonly string[]): Options {
  const options: Record<string, unknown[]> = {}
  const words = [...args]
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, flag, inline] = /^--?([^=]+)(?:=(.*))?$/s.exec(word) ?? []
    const key = flag === undefined ? 'spec' : (ALIASES[flag] ?? flag)
    const value = flag === undefined ? word : (inline ?? (TAKES_VALUE.test(key) ? words.shift() : true))
    options[key] = [...(options[key] ?? []), value]
  }
  return options
}
