import assert from 'node:assert/strict'
import { readdirSync } from 'node:fs'
import { config, isAlive, project, suite, until } from '../../support/project'

const dataSuite = (code) => `import { row, rowsFrom } from 'staf'; ${suite(code)}`

export class DataTest {
  async rowsHavePropertiesAndProvidersRunOnce() {
    const { run, staf } = project({
      'staf.config.ts': config(`vars: { plans: ['free', 'pro'] }, projects: { one: {}, two: { filter: 'slow' } }`),
      'test/data/rates.csv': 'country;rate\r\nDE;19\r\n',
      'test/a.test.ts': dataSuite(`
        async function plans({ vars }) { const n = nth('asked'); return [{ plan: vars.plans[0], n }, row({ plan: vars.plans[1], n }, { tags: 'slow' })] }
        @tag('class') export class A {
          @each([{ n: 1 }, row({ n: 2 }, { tags: ['slow'], issue: 'QA-7' }), row({ n: 3 }, { skip: 'later' })]) async written({ n }) {}
          @each(plans) @each([{ label: 'twice', times: (n) => 2 * n }]) async bills({ plan, n, times }) { trace(plan, times(n)) }
          @each(plans) @dependsOn('bills') async shares() {}
          @each(rowsFrom('data/rates.csv')) async rounds({ country, rate }) { trace(country, typeof rate) }
          @skip('no such data') @each(() => trace('called though skipped')) async skipped() {}
        }`),
      'test/b.test.ts': `import { row } from 'staf'; import { it } from 'staf/suite'
        it.each([row({ n: 1 }, { tags: ['slow'] })])('lists', () => {})`,
    })
    const got = await run(['--workers', '2'])
    assert.equal(got.exit, 0)
    assert.deepEqual(got.trace.toSorted(), ['DE string', 'asked', 'free 2', 'pro 2', 'pro 2', 'free 2'].toSorted())
    const byId = (end) => got.report.tests.find(({ id }) => id.endsWith(end))
    assert.deepEqual(
      [byId('written[2]@two').properties.tags, byId('written[2]@two').properties.issue],
      [['class', 'slow'], 'QA-7'],
    )
    assert.deepEqual([byId('written[3]@one').outcome, byId('skipped@one').outcome], ['skipped', 'skipped'])
    assert.ok(byId('lists[1]@two'))
    const listed = await staf(['list', '--project', 'one', 'test/a.test.ts::A::bills[pro, 1, twice]'])
    assert.match(listed.stdout, /bills\[pro, 1, twice\]/)
    assert.doesNotMatch(listed.stdout, /free/)
  }

  async aMethodWithoutRowsIsBrokenAndTheRestRuns() {
    const { run } = project({
      'staf.config.ts': config(`retries: 1, projects: { only: {} }`),
      'test/a.test.ts': dataSuite(`export class A {
        @each([]) async empty() { trace('ran') }
        @skip('none here') @each([]) async emptyButSkipped() {}
        @skip('never', () => false) @failing @each(async () => assert.fail('no token')) async throws() { trace('ran') }
        @each(async () => []) async givesNone() {}
        @each(async () => ({ rows: [] })) async givesAnObject() {}
        @each(async () => [{ n: 1 }, { when: { at: new Date() } }]) async givesADate() {}
        @timeout(50) @each(() => new Promise(() => {})) async hangs() {}
        @each(() => Array(400).fill({})) @each(Array(400).fill({})) async tooMany() {}
        @each(rowsFrom('user.csv')) async missesItsFile() {}
        @dependsOn('throws') async dependent() { trace('ran') }
        @tag('other') async other() { trace('other') }
      }`),
      'test/users.csv': 'name\nann',
    })
    const got = await run(['--workers', '1'])
    assert.deepEqual([got.exit, got.trace, got.report.errors], [1, ['other'], []])
    const expected = {
      empty: /got no rows/,
      throws: /threw AssertionError: no token/,
      givesNone: /gave no rows/,
      givesAnObject: /must give an array/,
      givesADate: /not JSON, at "when\.at" in row 2/,
      hangs: /timed out after 50 ms/,
      tooMany: /more than 100,000 rows/,
      missesItsFile: /user\.csv does not exist\. Did you mean "users\.csv"/,
    }
    const test = (name) => got.report.tests.find(({ id }) => id.endsWith(`::${name}@only`))
    for (const [name, message] of Object.entries(expected)) {
      assert.deepEqual([test(name).outcome, test(name).attempts.length], ['broken', 1], name)
      assert.match(test(name).attempts[0].errors[0].message, message)
    }
    assert.deepEqual([test('emptyButSkipped').outcome, test('dependent').outcome], ['skipped', 'skipped'])
    const filtered = await run(['-f', 'other'])
    assert.equal(filtered.exit, 0)
    assert.match(filtered.output, /the rows of A\.throws are not known/)
  }

  async cellsBecomePropertiesAndEachFolderGetsItsOwnFile() {
    const uses = `import { active, once } from '../../rows'\n${dataSuite(`export class A {
      @each(active) async rate({ country }) { trace(country) }
      @each(once) async shared() {} }`)}`
    const { run } = project({
      'staf.config.ts': config(
        `projects: { one: {} }, properties: { priority: { values: [1, 2] }, paid: { values: [true, false] } }`,
      ),
      'rows.ts': `import { rowsFrom } from 'staf'
        export const active = async (run) => (await rowsFrom('rates.csv')(run)).filter(({ country }) => country)
        export const once = () => { trace('asked'); return [{ n: 1 }] }`,
      'test/de/rates.csv': 'country\nDE\n',
      'test/fr/rates.csv': 'country\nFR\n',
      'test/de/a.test.ts': uses,
      'test/fr/a.test.ts': uses,
      'test/plans.csv':
        'label;priority;tags;skip;paid;retries\nfree;1;smoke, ui;FALSE;no;1\npro; 2 ;;;Yes;\nold;;ui;too old;;\n',
      'test/plans.json': '[{ "label": "json", "priority": "2", "tags": ["ui"], "skip": 0 }]',
      'test/b.test.ts': dataSuite(`const properties = ['priority', 'tags', 'skip', 'paid', 'retries']
        export class B {
          @each(rowsFrom('plans.csv', { properties })) async bills({ priority }) { assert.equal(typeof priority, 'string') }
          @each(rowsFrom('plans.json', { properties: properties.slice(0, 3) })) async lists() {}
          @skip('not here', ({ project }) => project === 'one') @each(rowsFrom('plans.json', { properties: ['skip'] })) async wipes() {}
          @each([row({ n: 1 }, { skip: 'No' }), row({ n: 2 }, { failing: '0' })]) async written() {}
        }
        @each([{ role: 'guest' }, { role: 'clerk' }]) export class C {
          @each([{ role: 'admin' }]) async deletes() {}
          @each(() => [{ role: 'admin' }]) async drops() {}
          @each([{ other: 1 }]) async reads() {}
        }`),
    })
    const { exit, trace, report } = await run(['--workers', '1'])
    assert.deepEqual([exit, trace.sort()], [0, ['DE', 'FR', 'asked']])
    const shown = report.tests
      .filter(({ className }) => className === 'B')
      .map(({ name, outcome, properties: { priority, tags, paid, retries } }) =>
        JSON.stringify([name, outcome, priority, tags, paid, retries]),
      )
    assert.deepEqual(shown, [
      '["bills[free]","passed",1,["smoke","ui"],false,1]',
      '["bills[pro]","passed",2,[],true,null]',
      '["bills[old]","skipped",null,["ui"],false,null]',
      '["lists[json]","passed",2,["ui"],null,null]',
      '["wipes[json]","skipped",null,[],null,null]',
      '["written[1]","passed",null,[],null,null]',
      '["written[2]","passed",null,[],null,null]',
    ])
    assert.deepEqual(
      report.warnings.map((text) => /C\.(\w+) has "role" in two tables/.exec(text)?.[1]),
      ['deletes', 'drops'],
    )
  }

  async unknownRowsFailAStrictRunThatMightHaveChosenThem() {
    const { staf } = project({
      'staf.config.ts': config(
        `strict: true, schedule: (tests) => tests.filter((test) => !process.env.PICK || test.testProperties.tags.length)`,
      ),
      'test/a.test.ts': dataSuite(
        `export class A { @each(() => assert.fail('down')) async bills() {} @tag('smoke') async ok() {} }`,
      ),
    })
    for (const got of [await staf(['-f', 'smoke']), await staf([], { env: { PICK: '1' } })])
      assert.deepEqual([got.exit, /rows of A\.bills are not known/.test(got.output)], [1, true])
    assert.equal((await staf(['test/a.test.ts::A::ok'])).exit, 0)
  }

  async aProviderThatWasNeverCalledIsResumedAndRerun() {
    const service = `if (process.env.DOWN) process.exit(1); console.log('up'); setInterval(() => {}, 1000)`
    const { run, staf } = project({
      'staf.config.ts': config(
        `projects: { one: {} }, services: { api: { command: [process.execPath, '-e', ${JSON.stringify(service)}], ready: { output: 'up' } } }`,
      ),
      'test/a.test.ts': dataSuite(
        `export class A { @each(() => [{ plan: 'free' }, { plan: 'pro' }]) async bills({ plan }) { trace(plan) } }`,
      ),
    })
    assert.equal((await staf(['--reporter', 'journal=first.ndjson'], { env: { DOWN: '1' } })).exit, 1)
    const rerun = await run(['--last-failed', '--reporter', 'journal=rerun.ndjson'])
    assert.deepEqual([rerun.exit, rerun.trace, rerun.report.warnings], [0, ['free', 'pro'], []])
    const merged = await staf(['report', 'first.ndjson', 'rerun.ndjson'])
    assert.deepEqual([merged.exit, /2 passed, 0 failed/.test(merged.output)], [0, true])
    const resumed = await run(['--resume'])
    assert.deepEqual([resumed.exit, resumed.trace, resumed.report.tests.length], [0, ['free', 'pro'], 2])
  }

  async aProviderWaitsForTheServices() {
    const service = `require('fs').writeFileSync('plans.json', JSON.stringify([{ plan: 'pro', label: 'pro', pid: process.pid }])); console.log('up'); setInterval(() => {}, 1000)`
    const { run, staf, read } = project({
      'staf.config.ts': config(
        `services: { api: { command: [process.execPath, '-e', ${JSON.stringify(service)}], ready: { output: 'up' } } }`,
      ),
      'test/a.test.ts': dataSuite(`export class A {
        @each(() => JSON.parse(require('fs').readFileSync('plans.json', 'utf8'))) async bills({ pid }) { process.kill(pid, 0) }
      }`),
    })
    assert.match((await staf(['list'])).stdout, /bills\[pro\]/)
    assert.equal(isAlive(JSON.parse(read('plans.json'))[0].pid), false)
    assert.deepEqual((await run()).outcomes, { 'bills[pro]': 'passed' })
  }

  async resumeKeepsTheRows() {
    const { start, run, trace, read, at } = project({
      'staf.config.ts': config(`secrets: ['TOKEN']`),
      'test/a.test.ts': dataSuite(`export class A {
        @each(async () => { trace('asked'); assert.ok(!process.env.DOWN); return [1, 2].map((n) => ({ n, id: process.env.ID, token: process.env.TOKEN })) })
        async bills({ n, id, token }) { trace(n, id, token === process.env.TOKEN); if (n === 2 && process.env.HANG) await sleep(60_000) }
        async other() {}
      }`),
    })
    const TOKEN = 'Zq9xKv7LmPw2'
    const first = start([], { env: { ID: 'first', HANG: '1', TOKEN } })
    await until(() => trace().includes('2 first true'))
    first.child.kill('SIGKILL')
    await first.done
    const [folder] = readdirSync(at('.staf/runs')).filter((name) => !name.endsWith('.ndjson'))
    assert.ok(!read(`.staf/runs/${folder}/provided-rows.json`).includes(TOKEN))
    const resumed = await run(['--resume'], { env: { ID: 'second', TOKEN } })
    assert.deepEqual([resumed.exit, resumed.trace], [0, ['2 first true']])
  }
}
