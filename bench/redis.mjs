// Times runs over a Redis of its own, with four workers on this machine. Fails if the waiting suite misses its bar.
// Usage: node bench/redis.mjs [ROUNDS]
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { availableParallelism, cpus, loadavg, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const ROUNDS = Number(process.argv[2] ?? 3)
const [WORKERS, THREADS] = [4, 25]
const BAR = 1.25
const SUITES = {
  waiting: { tests: 2000, wait: 200 },
  empty: { tests: 20_000, wait: 0 },
}

// `report` holds the first attempts back until every worker is up.
// The reporter notes, in the coordinator, the time and its own CPU time at the first start and at the last result.
const CONFIG = `const marks = { passed: 0 }
const mark = () => {
  const { user, system } = process.cpuUsage()
  return { at: performance.now(), cpu: (user + system) / 1000 }
}
function onEvent({ type, result }) {
  if (type === 'attemptStarted') marks.first ??= mark()
  if (type === 'attemptEnded' && result.status === 'passed' && ++marks.passed === Number(process.env.TESTS)) {
    require('node:fs').writeFileSync('marks.json', JSON.stringify({ first: marks.first, last: mark() }))
  }
}
let allUp
const everyThread = new Promise((resolve) => { allUp = resolve })
function report(threadID) {
  if (threadID === ${WORKERS * THREADS - 1}) allUp()
  return everyThread
}
module.exports = { report, reporters: ['console', { onEvent }] }`

const staf = fileURLToPath(new URL('../dist/cli.js', import.meta.url))
const dir = mkdtempSync(join(tmpdir(), 'staf-bench-redis-'))
const children = []

function writeProject() {
  writeFileSync(join(dir, 'package.json'), '{}')
  // As in a real project, where staf keeps its cache there.
  mkdirSync(join(dir, 'node_modules'))
  writeFileSync(join(dir, 'staf.config.js'), CONFIG)
  for (const [name, { tests, wait }] of Object.entries(SUITES)) {
    mkdirSync(join(dir, 'test', name), { recursive: true })
    const body = wait ? `await new Promise((resolve) => setTimeout(resolve, ${wait}))` : ''
    const methods = Array.from({ length: 100 }, (_, index) => `  async case${index}() { ${body} }`).join('\n')
    for (let file = 0; file < tests / 100; file++) {
      writeFileSync(
        join(dir, 'test', name, `${file}.test.js`),
        `module.exports = class Suite${file} {\n${methods}\n}\n`,
      )
    }
  }
}

/** Resolves once the program has printed `sign`. */
function start(command, args, sign) {
  const child = spawn(command, args, { cwd: dir, stdio: ['ignore', 'pipe', 'inherit'] })
  children.push(child)
  return new Promise((resolve, reject) => {
    child.stdout.on('data', (text) => sign.test(text) && resolve())
    child.on('error', reject).on('exit', () => reject(new Error(`${command} ${args.join(' ')} ended.`)))
  })
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}

async function measure(url, name) {
  const { tests } = SUITES[name]
  const began = performance.now()
  const env = { ...process.env, TESTS: tests }
  const args = [staf, '--redis', url, '--quiet', `test/${name}`]
  const child = spawn(process.execPath, args, { cwd: dir, env, stdio: ['ignore', 'pipe', 'inherit'] })
  const [output, [exitCode]] = await Promise.all([child.stdout.toArray(), once(child, 'close')])
  const whole = performance.now() - began
  const text = output.join('')
  if (exitCode !== 0 || !text.includes(`${tests} passed, 0 failed`) || text.includes('Warning'))
    throw new Error(text.slice(-3000))
  const { first, last } = JSON.parse(readFileSync(join(dir, 'marks.json'), 'utf8'))
  return { whole, span: last.at - first.at, cpu: last.cpu - first.cpu }
}

async function medians(url, name) {
  const rounds = []
  for (let round = 0; round < ROUNDS; round++) rounds.push(await measure(url, name))
  const median = (key) => rounds.map((it) => it[key] / 1000).sort((a, b) => a - b)[Math.floor(ROUNDS / 2)]
  return { whole: median('whole'), span: median('span'), cpu: median('cpu') }
}

try {
  const machine = `${availableParallelism()} cores (${cpus()[0]?.model}), load ${loadavg()[0].toFixed(1)} at the start`
  console.log(`${machine}, Node ${process.version}; ${WORKERS} workers of ${THREADS} threads; median of ${ROUNDS}`)
  writeProject()
  const port = await freePort()
  const url = `redis://127.0.0.1:${port}`
  await start('redis-server', ['--port', `${port}`, '--bind', '127.0.0.1', '--save', ''], /ready to accept/i)
  const worker = [staf, 'worker', '--redis', url, '--threads', `${THREADS}`]
  await Promise.all(Array.from({ length: WORKERS }, () => start(process.execPath, worker, /waits for runs/)))

  const { waiting, empty } = SUITES
  const ideal = (waiting.tests * waiting.wait) / (WORKERS * THREADS) / 1000
  const { span, whole } = await medians(url, 'waiting')
  console.log(`${waiting.tests} tests that wait ${waiting.wait} ms`)
  console.log(
    `  first start to last result  ${span.toFixed(2)} s, ${(span / ideal).toFixed(2)} times the ${ideal} s ideal`,
  )
  console.log(`  the whole command           ${whole.toFixed(2)} s`)
  if (span > BAR * ideal) process.exitCode = 1

  const flat = await medians(url, 'empty')
  console.log(`${empty.tests} empty tests`)
  console.log(`  attempts a second                            ${Math.round(empty.tests / flat.span)}`)
  console.log(`  attempts a second of the coordinator's CPU   ${Math.round(empty.tests / flat.cpu)}`)
} finally {
  for (const child of children) child.kill('SIGKILL')
  rmSync(dir, { recursive: true, force: true, maxRetries: 3 })
}
