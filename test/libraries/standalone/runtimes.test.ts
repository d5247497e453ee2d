import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { buildSync, transformSync } from 'esbuild'
import { each } from 'staf'
import { Parser } from 'tap-parser'
import { project, repoRoot } from '../../support/project'
import { bun, chromium, deno, node } from './runtimes'

const SCRIPT = `
import { currentTest, dependsOn, each, fixture, inject, quarantine, retries, skip, tag, timeout } from 'staf'
import { assertThat, deepEqualTo } from 'staf/assert'
import { runTests } from 'staf/standalone'
import { after, beforeEach, describe, it } from 'staf/suite'

const trace: string[] = []
const tick = () => new Promise((resolve) => setTimeout(resolve, 1))
// A page slows timers that are set from timers, which would hide a race with its report of a rejection.
const outsideAnyTimer = () => crypto.subtle.digest('SHA-1', new Uint8Array())
const hogFor = (time) => { for (const end = performance.now() + time; performance.now() < end; ); }

class Cart { @inject('shop') shop!: string }

@tag('chosen')
class ShopTest {
  @inject(Cart) cart!: Cart
  static beforeAll() { trace.push('beforeAll') }
  static afterAll() { trace.push('afterAll') }

  async passes({ token, vars }, t) {
    t.plan(1)
    await t.step('wait', tick)
    assertThat([this.cart.shop, token, vars.size, currentTest() === t], deepEqualTo(['open', 'open!', 3, true]))
  }
  async fails() { assertThat({ total: 1 }, deepEqualTo({ total: 2 })) }
  @retries(1) async wobbles(_, t) { if (t.attempt === 1) throw new Error('not yet') }
  @each([{ n: 1 }, { n: 2 }]) async rows({ n }) { trace.push('row ' + n) }
  @timeout(20) async hangs() { await new Promise(() => {}) }
  async throwsInTimer({ done }) { setTimeout(() => { throw new Error('from a timer') }) }
  async dropsRejection() { Promise.reject(new Error('dropped')) }
  async isInnocent() { await tick() }
  @retries(1) async dropsOnce(_, t) { if (t.attempt === 1) Promise.reject(new Error('dropped once')) }
  @skip('closed') async skipped() {}
  @dependsOn('fails') async needsFails() {}
  @quarantine('known') async quarantined() { throw new Error('as ever') }
  @tag('slow') async filteredOut() {}
}

const fixtures = {
  shop: fixture({ scope: 'worker' }, async function* () { yield 'open'; trace.push('shop closed') }),
  token: ({ shop }) => shop + '!',
}
console.log(JSON.stringify(await runTests([ShopTest], { filter: 'chosen and not slow', fixtures, vars: { size: 3 } })))

describe('outer', () => {
  beforeEach(() => trace.push('beforeEach'))
  after(() => trace.push('after'))
  describe('inner', () => it('calls back', (done) => { setTimeout(done) }))
})
console.log(JSON.stringify(await runTests()))
console.log(JSON.stringify(trace))

const rounds = [...Array(60).keys()]
describe.each(rounds)('round %i', () => {
  it('guilty', async () => { await outsideAnyTimer(); Promise.reject(new Error('dropped')); hogFor(2) })
  it('innocent', outsideAnyTimer)
})
await runTests()
`

const compiled = () => transformSync(SCRIPT, { loader: 'ts', target: 'es2022', format: 'esm' }).code

/** With a copy of staf and none of its dependencies. Deno would need leave to follow a link out of the project. */
function installed(files) {
  const { dir, at } = project(files)
  fs.unlinkSync(at('node_modules/staf'))
  const filter = (source) => source !== path.join(repoRoot, 'dist/types')
  for (const name of ['package.json', 'dist']) {
    fs.cpSync(path.join(repoRoot, name), at(`node_modules/staf/${name}`), { recursive: true, filter })
  }
  return dir
}

function pointsOf(tap) {
  return Parser.parse(tap, { strict: true }).flatMap(([kind, point]: any) => (kind === 'assert' ? [point] : []))
}

function assertTheSameResults({ exit, stdout }) {
  const [classes, first, functions, second, , trace, rounds] = stdout.split(/^([{[].*)\n/m)
  const points = pointsOf(classes)
  assert.equal(exit, 0)
  assert.deepEqual(
    points.map(
      ({ name, skip, diag }) => `${name.replace('ShopTest › ', '')} ${skip ? 'skipped' : (diag?.outcome ?? 'passed')}`,
    ),
    [
      ...['passes passed', 'fails failed', 'wobbles flaky', 'rows[1] passed', 'rows[2] passed', 'hangs broken'],
      ...['throwsInTimer broken', 'dropsRejection broken', 'isInnocent passed', 'dropsOnce flaky'],
      ...['skipped skipped', 'needsFails skipped', 'quarantined broken'],
    ],
  )
  assert.match(points[1].diag.message, /total/)
  assert.match(points[1].diag.at.file, /main\.m[jt]s$/)
  assert.match(points[5].diag.message, /timed out after 20 ms/)
  assert.deepEqual([points[6].diag.message, points[7].diag.message], ['from a timer', 'dropped'])
  const none = { passed: 0, flaky: 0, failed: 0, broken: 0, skipped: 0, notRun: 0, errors: 0 }
  assert.deepEqual(JSON.parse(first), { ...none, passed: 4, flaky: 2, failed: 1, broken: 4, skipped: 2, ok: false })
  assert.match(functions, /^ok 1 - outer > inner › calls back\n1\.\.1$/m)
  assert.deepEqual(JSON.parse(second), { ...none, passed: 1, ok: true })
  assert.deepEqual(
    pointsOf(rounds).map(({ ok }) => ok),
    Array(60).fill([false, true]).flat(),
  )
  assert.deepEqual(JSON.parse(trace), ['beforeAll', 'row 1', 'row 2', 'afterAll', 'shop closed', 'beforeEach', 'after'])
}

export class RuntimesTest {
  // Bun and Deno compile the TypeScript, and its decorators, themselves.
  @each([
    { label: 'Node', runtime: node, script: 'main.mjs' },
    { label: 'Chromium', runtime: chromium, script: 'main.mjs' },
    { label: 'Bun', runtime: bun, script: 'main.mts' },
    { label: 'Deno', runtime: deno, script: 'main.mts' },
  ])
  async oneSuiteGivesTheSameResults({ runtime, script }) {
    const dir = installed({ 'main.mts': SCRIPT, 'main.mjs': compiled() })
    assertTheSameResults(await runtime(dir, script))
  }

  async aBundlerFindsNothingFromNode() {
    const { dir } = project({ 'main.mts': SCRIPT })
    const options = { absWorkingDir: dir, entryPoints: ['main.mts'], bundle: true, write: false, metafile: true }
    const { metafile } = buildSync({ ...options, platform: 'browser', format: 'esm', target: 'es2022' })
    const ours = Object.keys(metafile?.inputs ?? {}).filter((file) => file !== 'main.mts')
    assert.ok(ours.some((file) => file.endsWith('dist/esm/portable.mjs')))
    assert.deepEqual(
      ours.filter((file) => !file.includes('dist/esm/')),
      [],
    )
  }
}
