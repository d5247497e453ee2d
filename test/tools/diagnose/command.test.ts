import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { each } from 'staf'
import { cleanEnv, config, isAlive, project, stafBin, suite, until } from '../../support/project'

const nameOf = (id) => id.split('::').at(-1)
const files = (code, keys = '') => ({
  'staf.config.ts': config(keys),
  'test/a.test.ts': suite(`import fs from 'node:fs'; const shop: any = {}\n${code}`),
})

async function diagnose(shop, args = [], options = {}) {
  const got = await shop.staf(['diagnose', '--json', ...args], options)
  assert.equal(got.exit, 0)
  const { tests } = JSON.parse(got.stdout)
  const verdicts = Object.fromEntries(
    tests.map(({ id, cause, others }) => [nameOf(id), [cause, ...others.map(nameOf)]]),
  )
  return { ...got, tests, verdicts }
}

/** Runs the command through a shell, as a user who copies it does, and gives the tests that failed. */
async function failuresOf(shop, command) {
  const line = `${command.replace('npx staf', `"${process.execPath}" "${stafBin}"`)} --reporter json=shown.json`
  const env = {
    ...cleanEnv(),
    TRACE_FILE: shop.at('trace.log'),
    NODE_OPTIONS: `--require ${JSON.stringify(path.join(__dirname, '../../support/globals.cjs'))}`,
  }
  await new Promise((resolve) => execFile(line, { shell: true, cwd: shop.dir, env }, resolve))
  const { tests } = JSON.parse(shop.read('shown.json'))
  return tests.filter(({ outcome }) => outcome === 'failed' || outcome === 'broken').map(({ id }) => nameOf(id))
}

function contentsOf(folder) {
  const names = fs
    .readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => !name.startsWith('cache'))
  return names.sort().map((name) => [name, fs.statSync(path.join(folder, name)).mtimeMs])
}

export class DiagnoseTest {
  async namesThePolluterOfARowInAProjectFromAnotherMachinesJournalAndWritesNothing() {
    const code = `export class A {
      async signsIn() { shop.user = {} }
      async browses() {}
      @each([{ label: 'it\\'s $5' }]) @dependsOn('signsIn') async travels() { shop.user.currency = 'USD' }
      @tag('costly') async wipes() { trace('wipes') }
      @dependsOn('signsIn') async pays() { assert.equal(shop.user.currency, undefined) }
    }`
    const keys = `projects: { web: {} }, reporters: ['console', 'junit'], exit() { trace('exit') }, environments: { ci: { filter: process.env.CAREFUL && 'not costly' } }`
    const ci = project(files(code, keys))
    await ci.staf(['-e', 'ci', '--reporter', 'journal=ci.ndjson'])
    const shop = project({ ...files(`\n\n${code}`, keys), 'ci.ndjson': ci.read('ci.ndjson') })
    await shop.staf(['-g', 'browses'])
    const before = [contentsOf(shop.at('.staf')), contentsOf(shop.at('reports'))]

    const got = await diagnose(shop, ['--journal', 'ci.ndjson'], { env: { CAREFUL: '1' } })
    assert.deepEqual(got.verdicts, { 'pays@web': ['order', "travels[it's $5]@web"] })
    assert.match(got.stderr, /environment "ci".*after the 3 tests that ran before it.*1 {2}alone: passed/s)
    assert.deepEqual([got.trace, contentsOf(shop.at('.staf')), contentsOf(shop.at('reports'))], [[], ...before])
    assert.deepEqual(await failuresOf(shop, got.tests[0].reproduce), ['pays@web'])
  }

  async namesTheTestThatRanBesideIt() {
    const shop = project(
      files(`export class A {
        async restocks() { shop.isBusy = true; await sleep(100); shop.isBusy = false }
        async browses() {}
        async counts() { assert.ok(!shop.isBusy) }
      }`),
    )
    await shop.staf(['--threads', '3'])
    const { verdicts, tests } = await diagnose(shop)
    assert.deepEqual(verdicts, { counts: ['concurrency', 'restocks'] })
    assert.match(tests[0].fix, /@lock/)
    assert.deepEqual(await failuresOf(shop, tests[0].reproduce), ['counts'])
  }

  async findsWhatATestNeedsInAnotherShard() {
    const shop = project(
      files(`export class A {\nasync adds() { shop.item = 1 }\nasync buys() { assert.ok(shop.item) } }`),
    )
    await shop.staf(['--shard', '2/2'])
    await shop.staf(['--shard', '1/2'])
    const { stdout } = await shop.staf(['diagnose'])
    assert.match(stdout, /needs: It fails alone, and passes after test\/a.test.ts::A::adds\..*@dependsOn\("adds"\)/s)
  }

  async saysWhichStepDiffersInATestThatFailsOnItsOwn() {
    const shop = project(
      files(`export class A { async pays(_, t) {
        fs.appendFileSync('runs', '.')
        await t.step('pay', () => assert.ok(fs.statSync('runs').size % 2 === 0))
      } }`),
    )
    const { verdicts, tests } = await diagnose(shop, ['test/a.test.ts::A::pays'])
    const [{ rate, evidence, fix, reproduce }] = tests
    assert.deepEqual([verdicts, rate.estimate], [{ pays: ['alone'] }, 0.5])
    assert.equal(evidence[0], 'Alone: failed in 6 of 12 runs.')
    assert.match(fix, /Step "pay" failed, and passed in the other attempt/)
    shop.write({ runs: '.' })
    assert.deepEqual(await failuresOf(shop, reproduce), ['pays'])
  }

  async countsNoFailureWithAnotherCauseAndEndsWhatATestLeavesRunning() {
    const shop = project(
      files(`export class A { async pays() {
        if (process.env.FIRST) throw new Error('no stock')
        trace(require('node:child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 60000)'], { stdio: 'ignore' }).pid)
        throw new Error('no card')
      } }`),
    )
    await shop.staf([], { env: { FIRST: '1' } })
    const { tests, trace } = await diagnose(shop)
    assert.deepEqual([tests[0].cause, tests[0].failures, tests[0].reproduce], ['unknown', 0, null])
    assert.match(tests[0].evidence.join('\n'), /another: Error: no card/)
    assert.deepEqual(trace.map(isAlive), [false, false, false, false])
  }

  async stopsAtCtrlCAndAtItsBudgetWithWhatItHas() {
    const shop = project(
      files(
        `export class A { async pays(_, t) {
          assert.ok(!process.env.FIRST)
          t.onCleanup(() => trace('cleaned'))
          trace(process.pid)
          await sleep(600_000)
        } }`,
        `timeout: '10m'`,
      ),
    )
    await shop.staf([], { env: { FIRST: '1' } })
    const { child, done } = shop.start(['diagnose', '--json'])
    const pid = await until(() => shop.trace()[0])
    child.kill('SIGINT')
    const got = await done
    assert.deepEqual([got.exit, got.trace, isAlive(pid)], [130, [pid, 'cleaned'], false])
    assert.deepEqual(
      JSON.parse(got.stdout).tests.map(({ cause, runs }) => [cause, runs]),
      [['unknown', 0]],
    )
    assert.match((await diagnose(shop, ['--budget', '1s'])).stderr, /the budget of 1 s is used up/)
  }

  @each([
    { args: [], error: /There is no run to diagnose/ },
    { args: ['test/a.test.ts::A::payz'], error: /There is no test .*payz.*Did you mean/ },
    { args: ['--journal', 'package.json'], error: /not a staf journal/ },
    { args: ['--budget', 'soon'], error: /--budget: "soon" is not a duration/ },
    { args: ['-e', 'moon', 'test'], error: /"moon"/ },
  ])
  async refuses({ args, error }) {
    const got = await project(files('export class A { async pays() {} }')).staf(['diagnose', ...args])
    assert.equal(got.exit, 2)
    assert.match(got.stderr, error)
  }
}
