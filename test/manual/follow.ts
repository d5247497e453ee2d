// Follows a page as a reader would: saves its samples and runs its commands. Then it type-checks what ran.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import { createServer } from 'node:net'
import path from 'node:path'
import { currentTest } from 'staf'
import { CHROMIUM_FLAGS, requireChromium } from '../support/chromium'
import { project, repoRoot, stafBin } from '../support/project'
import { typeCheckEach } from '../support/type-check'
import { type Step, stepsOf } from './pages'

const PROGRAMS = { 'npx staf': [stafBin], 'npx tsx': [require.resolve('tsx/cli')], node: [] }
const SHOP = path.join(repoRoot, 'examples/shop/service/server.mjs')
const isTypeScript = (name) => /\.[cm]?tsx?$/.test(name)

/** Rejects unless every sample compiles, runs and ends as the page says. `given` has files that the page does not show. */
export async function follow(markdown, { given = {}, server = undefined as string | undefined } = {}) {
  const ports = { 4000: await freePort(), 4001: await freePort() }
  const withPorts = (text) => text.replace(/\b400[01]\b/g, (port) => ports[port])
  const env: any = { NODE_OPTIONS: `--require ${JSON.stringify(path.join(__dirname, 'preload.cjs'))}` }
  if (usesBrowser(markdown))
    env.MANUAL_CHROMIUM = JSON.stringify({ executablePath: requireChromium(), args: CHROMIUM_FLAGS })
  if (server) await serve(server, ports[4000])

  const files = Object.fromEntries(Object.entries(given).map(([name, text]) => [name, withPorts(text)]))
  const programs = {}
  let folder = new SampleProject(files, env, programs)
  for (const step of stepsOf(withPorts(markdown))) {
    if (step.kind === 'file') await folder.save(step)
    else if (step.kind === 'command') await folder.run(step)
    else if (step.kind === 'output') folder.checkOutput(step)
    else if (step.kind === 'edit') folder.edit(step)
    else if (step.kind === 'exists') folder.checkFiles(step)
    else {
      await folder.runTheRest()
      folder = new SampleProject(files, env, programs)
    }
  }
  await folder.runTheRest()
  const complaints = await typeCheckEach(programs, { type: 'module', module: 'preserve' })
  assert.ok(complaints === '', `The samples do not compile:\n${complaints}`)
}

const usesBrowser = (markdown) => /^import .* from '(staf\/playwright|playwright-core)'/m.test(markdown)

/** A reference page shows only what is new. It gets a config, a test, a server, and its folder in ./given. */
export function referenceSetting(page, markdown) {
  const test = `import { tag } from 'staf'\nexport class StandInTest { @tag('smoke') async passes() {} }`
  const config = `import { defineConfig } from 'staf'
    ${usesBrowser(markdown) ? "import { browserFixtures } from 'staf/playwright'" : 'const browserFixtures = () => ({})'}
    export default defineConfig({
      testPath: ['e2e', 'test'], vars: { baseUrl: 'http://127.0.0.1:4000' }, fixtures: browserFixtures(),
    })`
  const own = path.join(__dirname, 'given', path.basename(page, '.md'))
  const given = { 'staf.config.ts': config, 'e2e/stand-in.test.ts': test, 'test/stand-in.test.ts': test }
  Object.assign(given, fs.existsSync(own) ? filesIn(own) : {})
  if ('server.mjs' in given) return { given, server: path.join(own, 'server.mjs') }
  const startsTheShop = markdown.includes('service/server.mjs')
  return { given, server: !startsTheShop && /\b4000\b|baseUrl|playwright/.test(markdown) ? SHOP : undefined }
}

class SampleProject {
  readonly #at
  /** The samples that no command has run since they were saved, with their lines in the page. */
  readonly #unrun = new Map<string, number>()
  #hasNewSamples = false
  #output = ''

  constructor(
    given,
    readonly env,
    /** Gains the source files as they are at each command. */
    readonly programs,
  ) {
    this.#at = project(given)
    fs.symlinkSync(path.join(repoRoot, 'node_modules/playwright-core'), this.#at.at('node_modules/playwright-core'))
  }

  async save({ name, text, line }: Step & { kind: 'file' }) {
    if (this.#unrun.has(name)) await this.runTheRest()
    if (!isTypeScript(name)) return this.#at.write({ [name]: text })
    this.#at.write({ [name]: `${text}\n;(globalThis as any).trace('ran ${name}')\n` })
    this.#unrun.set(name, line)
    this.#hasNewSamples = true
  }

  async runTheRest() {
    if (this.#unrun.size > 0) await this.run({ text: 'npx staf --strict', line: Math.max(...this.#unrun.values()) })
    for (const [name, line] of this.#unrun) assert.fail(`line ${line}: no command ran ${name}`)
  }

  async run({ text, line }) {
    if (text.startsWith('rm ')) return fs.rmSync(this.#at.at(text.slice(3)))
    if (this.#hasNewSamples) {
      const sources = Object.entries(filesIn(this.#at.dir)).filter(([name]) => isTypeScript(name))
      this.programs[`up-to-line-${line}`] = Object.fromEntries(sources)
      this.#hasNewSamples = false
    }
    const { command, args, variables, expectedExit } = parseCommand(text)
    const before = this.#journals()
    const { exit, output, trace } = await this.#at.staf(args, { command, env: { ...this.env, ...variables } })
    assert.ok(exit === expectedExit, `line ${line}: \`${text}\` exited with ${exit}:\n${output}`)
    this.#output = output

    // Loading a test file is not enough: a filter may have left its tests out.
    const tested = this.#journals()
      .filter((file) => !before.includes(file))
      .flatMap((file) => fs.readFileSync(file, 'utf8').trim().split('\n'))
      .map((event) => JSON.parse(event))
      .filter(({ type, result }) => type === 'attemptEnded' && result.status !== 'skipped')
      .map(({ id }) => id.split('::')[0])
    for (const name of this.#unrun.keys())
      if (/\.(test|spec)\./.test(name) ? tested.includes(name) : trace.includes(`ran ${name}`)) this.#unrun.delete(name)
  }

  checkOutput({ text, line }) {
    const plain = (words) => words.replace(/[\d.]+ m?s\b/g, 'TIME').replace(/ +/g, ' ')
    for (const shown of text.split('\n').map((each) => each.trim()))
      assert.ok(
        shown === '...' || plain(this.#output).includes(plain(shown)),
        `line ${line}: the command did not print "${shown}":\n${this.#output}`,
      )
  }

  edit({ words: [name, from, to] }: { words: string[] }) {
    this.#at.write({ [name]: this.#at.read(name).replace(from, to) })
  }

  checkFiles({ words, line }) {
    for (const name of words) assert.ok(this.#at.exists(name), `line ${line}: there is no ${name}`)
  }

  #journals() {
    const runs = this.#at.at('.staf/runs')
    const names = fs.existsSync(runs) ? fs.readdirSync(runs) : []
    return names.filter((name) => name.endsWith('.ndjson')).map((name) => path.join(runs, name))
  }
}

/** Reads `[NAME=value ...] PROGRAM arguments [# comment]`, where the comment may say "exits with N". */
function parseCommand(text) {
  const [line, comment = ''] = text.split(/ +# /)
  const [, settings, program, rest] = line.match(/^((?:\w+=\S* )*)(npx staf|npx tsx|node)\b(.*)/) ?? []
  assert.ok(program, `\`${text}\` must start with one of: ${Object.keys(PROGRAMS).join(', ')}`)
  return {
    command: PROGRAMS[program],
    args: [...rest.matchAll(/'([^']*)'|"([^"]*)"|(\S+)/g)].map((word) => word[1] ?? word[2] ?? word[3]),
    variables: Object.fromEntries([...settings.matchAll(/(\w+)=(\S*)/g)].map(([, name, value]) => [name, value])),
    expectedExit: Number(comment.match(/exits with (\d+)/)?.[1] ?? 0),
  }
}

function filesIn(root, folder = ''): Record<string, string> {
  const entries = fs.readdirSync(path.join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const name = path.posix.join(folder, entry.name)
    if (!entry.isDirectory()) return [[name, fs.readFileSync(path.join(root, name), 'utf8')]]
    return ['node_modules', '.staf'].includes(entry.name) ? [] : Object.entries(filesIn(root, name))
  })
  return Object.fromEntries(entries)
}

/** The ports come from below the range that the system hands out, so no other test's socket takes one meanwhile. */
let nextPort = 10_000 + (process.pid % 100) * 200
async function freePort() {
  for (;;) {
    const port = nextPort++
    const server = createServer().listen(port, '127.0.0.1')
    const isFree = await once(server, 'listening').then(Boolean, () => false)
    await new Promise((resolve) => server.close(resolve))
    if (isFree) return port
  }
}

/** Starts a script that listens on PORT, and prints a line once it does. */
async function serve(script, port) {
  const child = spawn(process.execPath, [script], { env: { PORT: String(port) }, stdio: ['ignore', 'pipe', 'ignore'] })
  currentTest().onCleanup(() => void child.kill())
  await once(child.stdout, 'data', { signal: currentTest().signal })
}
