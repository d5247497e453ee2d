// Writes a tiny project to a temporary folder and runs the built command on it.
import { spawn } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { currentTest } from 'staf'

export const repoRoot = path.resolve(__dirname, '../..')
export const stafBin = path.join(path.dirname(require.resolve('staf/package.json')), 'dist/cli.js')

/** Wine makes no links, so there the projects lie in this folder, below an installed staf. */
const projectsFolder = process.env.STAF_TEST_PROJECTS

/** The environment of a plain terminal session: no CI, no colour, no staf settings. */
export function cleanEnv() {
  const leaks =
    /^(CI$|CI_|GITHUB_|GIT_(?:COMMIT|BRANCH)$|BRANCH_NAME$|CHANGE_BRANCH$|STAF_|FORCE_COLOR$|NODE_OPTIONS$|NODE_V8_COVERAGE$|TSX_|npm_)/
  return { ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !leaks.test(name))), NO_COLOR: '1' }
}

/** A folder that is removed when the current test ends. */
export function tempDir(prefix = 'staf-test-') {
  const dir = fs.realpathSync.native(fs.mkdtempSync(path.join(projectsFolder ?? os.tmpdir(), prefix)))
  currentTest().onCleanup(() => fs.rmSync(dir, { recursive: true, force: true, maxRetries: 3 }))
  return dir
}

/** Polls until `check` gives a truthy value. The test's own timeout bounds the wait. */
export async function until(check) {
  const { signal } = currentTest()
  for (;;) {
    const value = await check()
    if (value) return value
    signal.throwIfAborted()
    await new Promise((resolve) => setTimeout(resolve, 20))
  }
}

export function isAlive(pid) {
  try {
    process.kill(Number(pid), 0)
    return !fs.existsSync('/proc/self') || !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))
  } catch {
    return false
  }
}

/** A test file that has `assert` and the decorators that it uses in scope. Its code starts on line 2. */
export function suite(code) {
  const names = new Set([...code.matchAll(/(?:^|\s)@([a-z]\w*)|\b(currentTest)\(/g)].map((use) => use[1] ?? use[2]))
  return `import assert from 'node:assert/strict'; import { ${[...names].join(', ')} } from 'staf'\n${code}`
}

export function config(keys, head = '') {
  return `import { defineConfig, fixture } from 'staf'\n${head}\nexport default defineConfig({ ${keys} })`
}

/** Its files can call the globals of ./globals.cjs: `trace`, `nth`, `sleep`, `traced` and `span`. */
export function project(files, prefix?) {
  const dir = tempDir(prefix)
  const at = (name) => path.join(dir, name)
  const read = (name) => fs.readFileSync(at(name), 'utf8')
  const exists = (name) => fs.existsSync(at(name))
  const trace = () => (exists('trace.log') ? read('trace.log').split('\n').filter(Boolean) : [])

  function write(more) {
    for (const [name, content] of Object.entries<any>(more)) {
      fs.mkdirSync(path.dirname(at(name)), { recursive: true })
      fs.writeFileSync(at(name), content)
    }
  }

  /** Starts the command. `done` resolves when it has ended. */
  function start(args = [], { env = {}, cwd = '.', command = [stafBin], keepTrace = false } = {}) {
    if (!keepTrace) write({ 'trace.log': '' })
    const preload = `--require ${JSON.stringify(path.join(__dirname, 'globals.cjs'))}`
    const child = spawn(process.execPath, [...command, ...args], {
      cwd: at(cwd),
      env: { ...cleanEnv(), TRACE_FILE: at('trace.log'), NODE_OPTIONS: preload, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    })
    let isTestOver = false
    currentTest().onCleanup(() => {
      isTestOver = true
      child.kill('SIGKILL')
    })
    const seen = { stdout: '', stderr: '', output: '' }
    for (const stream of ['stdout', 'stderr']) {
      child[stream].setEncoding('utf8').on('data', (text) => {
        seen[stream] += text
        seen.output += text
      })
    }
    const done = new Promise<any>((resolve) => {
      child.on('close', (code, signal) => {
        // Shown only if the test fails, where it explains why.
        if (!isTestOver) console.log(`$ staf ${args.join(' ')}\n${seen.output.slice(-4000)}`)
        resolve({ ...seen, exit: code ?? signal, trace: trace() })
      })
    })
    return { child, seen, done }
  }

  /** Adds `report`, `outcomes` (by test name) and `test(name)` from the JSON report to a finished command. */
  function withReport(got, file = 'report.json') {
    const report = JSON.parse(read(file))
    const outcomes = Object.fromEntries(report.tests.map((test) => [test.name, test.outcome]))
    return { ...got, report, outcomes, test: (name) => report.tests.find((test) => test.name === name) }
  }

  /** Runs the command as given: `{ exit, stdout, stderr, output, trace }`. */
  const staf = (args = [], options = {}) => start(args, options).done

  /** Runs the command with a JSON report. */
  async function run(args = [], options = {}) {
    fs.rmSync(at('report.json'), { force: true })
    return withReport(await staf([...args, '--reporter', `json=${at('report.json')}`], options))
  }

  write({ 'package.json': '{}', ...files })
  fs.mkdirSync(at('node_modules'), { recursive: true })
  if (!projectsFolder) fs.symlinkSync(repoRoot, at('node_modules/staf'), 'junction')
  return { dir, at, read, exists, write, trace, start, staf, run, withReport }
}
