/** Reads a project for `staf init`: its source files, its package.json and the config of another runner. */

import { existsSync } from 'node:fs'
import { extname, join, posix } from 'node:path'
import jsTokens from 'js-tokens'
import picomatch from 'picomatch'
import { withLiteralBrackets } from '../../../base/os/globs'
import { walk } from '../../../base/os/walk'
import { fieldOf } from '../../../base/values/type-checks'
import { fromRoot } from '../../../core/discover/test-files'
import { reachable } from '../../../core/inputs/import-graph'
import { loaderFor } from '../../../core/load/loader'
import { readManifest } from '../../../core/load/packages'
import { readSource } from '../../../core/load/read-source'

export type Options = Record<string, unknown>

/** What staf's config needs to run one config of another runner. Paths are relative to the root. */
export interface FoundSuite {
  runner: 'Mocha' | 'Jest' | 'Vitest'
  /** The test files that the runner would load, and globs that match at least those. */
  files: string[]
  globs: string[]
  setupFiles: string[]
  /** Lines for a setup file, in place of options that staf's config lacks. */
  setupLines: string[]
  env: Record<string, string>
  settings: Options
  /** Files whose default export runs once, by the name of staf's hook. */
  runHooks: { setup?: string | undefined; teardown?: string | undefined }
  /** What could not be carried over. */
  notes: string[]
}

/** A command of a script in package.json. */
export interface Command {
  env: Record<string, string>
  args: string[]
  /** `npm test` runs it. */
  isOfTest: boolean
}

export class ProjectFiles {
  /** Every source file outside node_modules and dot folders, in sorted order. */
  readonly sources: string[]
  readonly manifest: Options

  constructor(readonly root: string) {
    this.sources = walk(root)
      .files.filter((file) => /(?<!\.d)\.([cm]?[jt]s|[jt]sx)$/.test(file))
      .map((file) => fromRoot(root, file))
    this.manifest = Object(readManifest(join(root, 'package.json')))
  }

  read(file: string): string {
    return readSource(join(this.root, file))
  }

  firstExisting(names: readonly string[]): string | undefined {
    return names.find((name) => existsSync(join(this.root, name)))
  }

  matching(globs: readonly string[]): string[] {
    const matches = picomatch(globs.map(withLiteralBrackets))
    return this.sources.filter((file) => matches(file))
  }

  dependsOn(name: string): boolean {
    return ['dependencies', 'devDependencies'].some((key) => fieldOf(this.manifest[key], name) !== undefined)
  }

  /** The commands in package.json's scripts that run `runner`. Those of `npm test` come first. */
  commandsOf(runner: FoundSuite['runner']): Command[] {
    const program = new RegExp(`(^|/)(_|ts-)?${runner.toLowerCase()}(\\.js)?$`)
    const scripts: Options = Object(this.manifest.scripts)
    // As in `npm run unit`.
    const namedBy = (name: string): string[] => String(scripts[name]).split(/[\s"'&|;]+/)
    const ofTest = reachable(['test'], namedBy)
    const lines = [...new Set([...ofTest, ...Object.keys(scripts)])].flatMap((name) =>
      stringsOf(scripts[name]).flatMap((script) => script.split(/&&|\|\||;| \| /).map((line) => ({ name, line }))),
    )
    return lines.flatMap(({ name, line }) => {
      const words = (line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) =>
        word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'),
      )
      const at = words.findIndex((word) => program.test(word))
      if (at < 0) return []
      const assignments = words
        .slice(0, at)
        .flatMap((word) => (/^[A-Z_]\w*=[^$]*$/.test(word) ? [word.split(/=(.*)/s, 2)] : []))
      const env = Object.fromEntries(assignments.filter(([name]) => !/^(NODE_OPTIONS|TS_NODE_)/.test(name as string)))
      return [{ env, args: words.slice(at + 1).filter((word) => word !== '--'), isOfTest: ofTest.has(name) }]
    })
  }

  /** Each config file that the runner's commands use, with the first such command. `usual` is the one that it finds by itself. */
  configsOf(runner: FoundSuite['runner'], usual: string | undefined): { file?: string; command?: Command }[] {
    const all = this.commandsOf(runner).map((command) => {
      const words = command.args.flatMap((word) => (word.startsWith('-') ? word.split(/=(.*)/s, 2) : word))
      const file = words.findLast((_, at) => /^(--config|-c)$/.test(words[at - 1] ?? '')) ?? usual
      return { file: file && posix.normalize(file), command }
    })
    const unique = all.filter((each) => each === all.find(({ file }) => file === each.file))
    return unique.length > 0 ? unique : [{ file: usual }]
  }

  /** A config that cannot be read adds a note, and gives no options. */
  async readConfig(file: string | undefined, notes: string[]): Promise<Options> {
    try {
      return file === undefined ? {} : Object(await this.parseConfig(file))
    } catch (error) {
      const reason = String(fieldOf(error, 'message') ?? error).split('\n')[0]
      notes.push(`${file} cannot be read, so its settings are missing from staf's config: ${reason}`)
      return {}
    }
  }

  private async parseConfig(file: string): Promise<unknown> {
    if (/\.ya?ml$/.test(file)) return (await import('cosmiconfig')).defaultLoaders['.yaml'](file, this.read(file))
    if (!/^\.[cm]?[jt]s$/.test(extname(file))) {
      const tokens = [...jsTokens(this.read(file))].filter(({ type }) => !type.endsWith('Comment'))
      return JSON.parse(tokens.map(({ value }) => value).join(''))
    }
    const { exports } = await loaderFor(this.root).load(join(this.root, file))
    const config = await (fieldOf(exports, 'default') ?? exports)
    return typeof config === 'function' ? config({ command: 'serve', mode: 'test' }) : config
  }
}

/** An option that takes one string or several. */
export function stringsOf(value: unknown): string[] {
  return [value].flat().filter((each) => typeof each === 'string')
}

/** For options that can change which tests run or their verdicts, and that have no note of their own. */
export function noteLeftOut(suite: FoundSuite, names: readonly string[]): void {
  if (names.length > 0) suite.notes.push(`Not carried over from ${suite.runner}: ${names.join(', ')}.`)
}

export function emptySuite(runner: FoundSuite['runner']): FoundSuite {
  return {
    runner,
    files: [],
    globs: [],
    setupFiles: [],
    setupLines: [],
    env: {},
    settings: {},
    runHooks: {},
    notes: [],
  }
}
