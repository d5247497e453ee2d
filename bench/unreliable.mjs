// Runs 30 tests that check statuses against the example shop behind a poor gateway, on staf, Playwright Test and Vitest.
// node bench/unreliable.mjs [--runs 100] [--runners staf,playwright,vitest] [--conditions faults,bug,limit]
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { parseArgs } from 'node:util'
import { installPeers, REPO, writeFiles } from './project.mjs'
import { runners } from './runners.mjs'

const [FILES, TESTS_PER_FILE, REQUESTS_PER_TEST, LIMIT] = [6, 5, 5, 8]
/** The first requests go at once, and each further batch a second later. */
const LEAST_SECONDS = Math.floor((FILES * TESTS_PER_FILE * REQUESTS_PER_TEST - 1) / LIMIT)
const CONDITIONS = { faults: { SHOP_FAULTS: '0.03' }, bug: { SHOP_FAULTS: '0.03' }, limit: { SHOP_LIMIT: `${LIMIT}` } }

const CLIENT = `import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'

export async function call(method: string, path: string, body?: object, status = 200) {
  const response = await fetch(process.env.SHOP_URL + '/api' + path, { method, body: body && JSON.stringify(body) })
  assert.equal(response.status, status, method + ' ' + path + ' ' + JSON.stringify(body))
  return response.json()
}

export async function shopper(onCleanup: (cleanup: () => Promise<void>, options: { name: string }) => void) {
  const email = randomUUID() + '@example.com'
  onCleanup(async () => void (await call('DELETE', '/customers', { email })), { name: email })
  const customerId = (await call('POST', '/customers', { email })).id
  const cartId = (await call('POST', '/carts')).id
  await call('POST', '/carts/' + cartId + '/items', { sku: 'mug' })
  return { customerId, cartId, cart: '/carts/' + cartId }
}
`

const CHECKS = {
  views: "assert.equal((await call('GET', cart)).total, 1200)",
  orders: "assert.equal((await call('POST', '/orders', { customerId, cartId })).status, 'placed')",
  ships: "assert.equal(await call('GET', cart + '/shipping?country=DE'), 490)",
  refusesStock: "await call('POST', cart + '/items', { sku: 'lamp' }, 409)",
  refusesCoupon: "await call('POST', cart + '/coupon', { code: 'NONE' }, 404)",
}
const WITH_BUG = [
  'takesACoupon',
  "assert.equal((await call('POST', cart + '/coupon', { code: 'TENOFF' })).total, 1080)",
]

/** Three retries against faults. Against the limit, the peers get ten, and whatever spreads them out. */
const SETUPS = {
  staf: {
    config: (isLimited) => ({
      'staf.config.mjs': `export default { workers: 2, reporters: ['console', ['junit', { file: 'junit.xml' }]], ${
        isLimited
          ? `threadCount: 2, rateLimit: { requests: ${LIMIT}, per: '1s' }`
          : "brokenOn: [502, 503, 'ECONNRESET'], retries: { count: 3, when: ({ status }) => status === 'broken' }, cleanupRetries: 3"
      } }`,
    }),
    head: "import { it } from 'staf/suite'\nimport { currentTest } from 'staf'",
    test: (name, body) => `it('${name}', async () => { const { onCleanup } = currentTest(); ${body} })`,
    flaky: /(\d+) flaky/,
  },
  playwright: {
    config: (isLimited) => ({
      'playwright.config.js': `module.exports = ${JSON.stringify({
        ...{ testDir: 'test', workers: 2, reporter: [['list'], ['junit', { outputFile: 'junit.xml' }]] },
        ...(isLimited ? { retries: 10, retryStrategy: 'isolated' } : { retries: 3 }),
      })}`,
    }),
    head: `import { test as base } from '@playwright/test'
const test = base.extend({ onCleanup: async ({}, use) => { let cleanup; await use((given) => { cleanup = given }); await cleanup() } })`,
    test: (name, body) => `test('${name}', async ({ onCleanup }) => { ${body} })`,
    flaky: /(\d+) flaky/,
  },
  vitest: {
    config: (isLimited) => ({
      'vitest.config.mjs': `export default ${JSON.stringify({
        test: {
          ...{ dir: 'test', pool: 'threads', isolate: false, maxWorkers: 2, outputFile: 'junit.xml' },
          ...{ reporters: ['verbose', 'junit'], retry: isLimited ? { count: 10, delay: 1000 } : 3 },
        },
      })}`,
    }),
    head: "import { it } from 'vitest'",
    test: (name, body) =>
      `it('${name}', async ({ onTestFinished }) => { const onCleanup = (cleanup) => onTestFinished(cleanup); ${body} })`,
    flaky: /\(retry x/g,
  },
}

function testFile({ head, test }, file) {
  const checks = Object.entries(CHECKS).with(0, file === 0 ? WITH_BUG : ['views', CHECKS.views])
  const tests = checks.map(([name, check]) =>
    test(name, `const { customerId, cartId, cart } = await shopper(onCleanup); ${check}`),
  )
  return [head, "import assert from 'node:assert/strict'", "import { call, shopper } from '../client'", ...tests].join(
    '\n',
  )
}

function writeSuite(dir, id, condition) {
  const tests = Array.from({ length: FILES }, (_, file) => [`test/shop-${file}.test.ts`, testFile(SETUPS[id], file)])
  const files = { ...SETUPS[id].config(condition === 'limit'), 'client.ts': CLIENT, ...Object.fromEntries(tests) }
  const env = writeFiles(dir, id, files)
  cpSync(join(REPO, 'examples/shop/service'), join(dir, 'service'), { recursive: true })
  const rules = join(dir, 'service/shop.mjs')
  if (condition === 'bug') writeFileSync(rules, readFileSync(rules, 'utf8').replace("'TENOFF', 0.1", "'TENOFF', 0.2"))
  return { dir, id, env: { ...env, ...CONDITIONS[condition] } }
}

/** Each run has a new shop, so that the customers in it are those that this run left. */
async function runOnce({ dir, id, env }) {
  const options = { cwd: dir, env: { ...env, PORT: '0' }, stdio: ['ignore', 'pipe', 'ignore'] }
  const shop = spawn(process.execPath, ['service/server.mjs'], options)
  try {
    const [SHOP_URL] = /http:\S+/.exec((await once(shop.stdout, 'data'))[0])
    rmSync(join(dir, 'junit.xml'), { force: true })
    const [program, ...args] = runners[id].command({})
    const startedAt = performance.now()
    const child = spawn(program, args, { cwd: dir, env: { ...env, SHOP_URL }, stdio: ['ignore', 'pipe', 'pipe'] })
    const [[exit], ...streams] = await Promise.all([once(child, 'close'), text(child.stdout), text(child.stderr)])
    const seconds = (performance.now() - startedAt) / 1000
    const output = streams.join('')
    const cases = readFileSync(join(dir, 'junit.xml'), 'utf8').split('<testcase ').slice(1)
    if (cases.length !== FILES * TESTS_PER_FILE) throw new Error(`${id} reported ${cases.length} tests:\n${output}`)
    const failed = cases
      .filter((each) => /<(failure|error)[ >]/.test(each))
      .map((each) => /\bname="(\w+)/.exec(each)[1])
    const left = await (await fetch(`${SHOP_URL}/admin/customers`)).json()
    const found = output.match(SETUPS[id].flaky)
    return {
      seconds,
      green: exit === 0,
      namesBug: exit !== 0 && failed.includes(WITH_BUG[0]),
      failed: failed.length,
      flaky: Number((SETUPS[id].flaky.global ? found?.length : found?.[1]) ?? 0),
      left: left.length,
      unlisted: left.filter((email) => !output.includes(email)).length,
    }
  } finally {
    shop.kill()
  }
}

function row(condition, id, runs) {
  const total = (key) => runs.reduce((sum, run) => sum + Number(run[key]), 0)
  const each = (key) => (total(key) / runs.length).toFixed(1)
  const seconds = runs.map((run) => run.seconds).sort((a, b) => a - b)[Math.floor(runs.length / 2)]
  const ratio = condition === 'limit' ? `, ${(seconds / LEAST_SECONDS).toFixed(2)} of the least` : ''
  const counts = [total('green'), condition === 'bug' ? total('namesBug') : '', each('failed'), each('flaky')]
  const cells = [condition, runners[id].name, runs.length, ...counts, total('left'), total('unlisted')]
  return `| ${cells.join(' | ')} | ${seconds.toFixed(1)} s${ratio} |`
}

const list = (known) => ({ type: 'string', default: Object.keys(known).join() })
const options = { runs: { type: 'string' }, runners: list(SETUPS), conditions: list(CONDITIONS) }
const { values } = parseArgs({ options })
const [ids, conditions] = [values.runners.split(','), values.conditions.split(',')]
const unknown = ids.find((id) => !SETUPS[id]) ?? conditions.find((name) => !CONDITIONS[name])
if (unknown) throw new Error(`Unknown runner or condition "${unknown}".`)
installPeers(ids.flatMap((id) => runners[id].packages))

const root = realpathSync(mkdtempSync(join(tmpdir(), 'staf-unreliable-')))
const COLUMNS = [
  'with',
  'runner',
  'runs',
  'green',
  'name the bug',
  'failed a run',
  'flaky a run',
  'customers left',
  'unnamed',
  'median',
]
console.log(`| ${COLUMNS.join(' | ')} |\n|${' --- |'.repeat(COLUMNS.length)}`)
try {
  for (const condition of conditions) {
    for (const id of ids) {
      const suite = writeSuite(join(root, `${condition}-${id}`), id, condition)
      const runs = []
      while (runs.length < Number(values.runs ?? (condition === 'limit' ? 3 : 100))) runs.push(await runOnce(suite))
      console.log(row(condition, id, runs))
    }
  }
} finally {
  rmSync(root, { recursive: true, force: true })
}
