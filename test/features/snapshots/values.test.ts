import assert from 'node:assert/strict'
import fs from 'node:fs'
import { timeout } from 'staf'
import { config, project, suite } from '../../support/project'
import { redisServer } from '../redis/redis-server'
import { redisProcesses } from '../redis/workers'

const withExpect = (code) => suite(`import { expect } from 'staf/expect'\n${code}`)

/** The content of each baseline, by its name without the digest. */
function baselines(at, folder = 'test/__snapshots__/a.test.ts') {
  const names = at.exists(folder) ? fs.readdirSync(at.at(folder)) : []
  return Object.fromEntries(names.map((name) => [name.replace(/-[\da-f]{8}--/, ' '), at.read(`${folder}/${name}`)]))
}

const messages = (test) => test.attempts.map(({ errors }) => errors.map(({ message }) => message).join('|'))

@timeout('2m')
export class ValueSnapshotTest {
  async aMissingBaselineFailsEveryAttemptAndIsWrittenOutsideCI() {
    const at = project({
      'staf.config.ts': config(`retries: 1, secrets: ['API_KEY']`),
      'test/a.test.ts': withExpect(`export class A { async a() {
        expect({ key: process.env.API_KEY, id: Math.random() }).toMatchSnapshot({ id: expect.any(Number) })
        try { expect('x\\r\\ny').toMatchSnapshot('text') } catch {}
        await expect(Promise.reject(new Error('no'))).rejects.toThrowErrorMatchingSnapshot()
      } }`),
    })
    const env = { API_KEY: 'hunter2hunter2' }
    const inCI = await at.run([], { env: { ...env, CI: 'true' } })
    assert.deepEqual([inCI.outcomes, baselines(at)], [{ a: 'failed' }, {}])

    const first = await at.run(['--workers', '2'], { env })
    assert.deepEqual([first.exit, first.test('a').attempts.map(({ errors }) => errors.length)], [1, [3, 3]])
    assert.match(first.test('a').attempts[0].errors[0].stack, /no baseline yet[\s\S]*?\n {4}at .*a\.test\.ts:4:/)
    assert.deepEqual(baselines(at), {
      'A.a 1.snap': '{\n  "id": Any<Number>,\n  "key": "[secret API_KEY]",\n}\n',
      'A.a 2.snap': '"no"\n',
      'A.a text.snap': '"x␍\ny"\n',
    })

    // As git for Windows and an editor there may leave them.
    for (const { baseline } of first.test('a').attempts[1].snapshots) {
      at.write({ [baseline]: `\ufeff${at.read(baseline).replaceAll('\n', '\r\n')}` })
    }
    assert.deepEqual((await at.run([], { env })).outcomes, { a: 'passed' })
  }

  async concurrentTestsKeepTheirOwnAndAnUpdateTouchesOnlyTheChosen() {
    const rows = ['a b', 'a-b', 'A B', 'a/b', '../..']
    const source = (labels, second) =>
      withExpect(`export class A {
        @each(${JSON.stringify(labels.map((label) => ({ label })))}) async row({ label, project }) {
          await sleep(5)
          expect([label, project, process.env.VERSION]).toMatchSnapshot('same')
          await sleep(5)
          ${second}
        }
        @skip('asked to', () => process.env.SKIP) async skipped() { expect(1).toMatchSnapshot() }
        @tag('slow') async filtered() { expect(1).toMatchSnapshot() }
      }`)
    const at = project({
      'staf.config.ts': config(
        `threadCount: 4, projects: { x: {}, y: {} }, environments: { quick: { filter: 'not slow' } }`,
      ),
      'test/a.test.ts': source(rows, `expect(label).toMatchSnapshot('same')`),
      'test/gone/b.test.ts': withExpect('export class B { async b() { expect(1).toMatchSnapshot() } }'),
    })
    const written = await at.run(['-u', '--workers', '2', '--repeat', '2'], { env: { VERSION: '1' } })
    assert.equal(written.exit, 0)
    assert.match(written.output, /Wrote 26 baselines/)
    assert.doesNotMatch(written.output, /obsolete|different content/)

    await at.run(['-u', 'test/a.test.ts::A::row[a-b]@x'], { env: { VERSION: '2' } })
    const changed = await at.run([], { env: { VERSION: '1' } })
    const failed = changed.report.tests.filter(({ outcome }) => outcome !== 'passed')
    assert.deepEqual(
      failed.map(({ id }) => id),
      ['test/a.test.ts::A::row[a-b]@x'],
    )
    const [{ snapshots, attachments, errors }] = failed[0].attempts
    assert.deepEqual([snapshots[0].status, snapshots[0].attachment], ['changed', attachments[0].name])
    assert.deepEqual(errors[0].comparison, {
      expected: at.read(snapshots[0].baseline),
      actual: at.read(attachments[0].path),
    })
    assert.equal(changed.output.match(/^ +- +"2",$/gm).length, 1)

    fs.rmSync(at.at('test/gone/b.test.ts'))
    at.write({ 'test/a.test.ts': source(rows.slice(2), '') })
    const full = await at.run(['--env', 'quick'], { env: { VERSION: '1', SKIP: '1' } })
    assert.equal(full.exit, 0)
    // For each project: two rows with two each, one each of three rows, and the file that is gone.
    assert.match(full.output, /No test uses 16 baselines/)
    assert.doesNotMatch(full.output, /A\.(skipped|filtered)@.*snap/)
    assert.doesNotMatch((await at.staf(['--project', 'x'], { env: { VERSION: '1' } })).output, /obsolete/)
  }

  async readsBackEachBaselineThatItWroteAndKeepsThoseOfOtherEnvironments() {
    const at = project({
      'staf.config.ts': config(`environments: { local: {}, 'pre-prod': {} }`),
      'test/a.test.ts': withExpect(`import { eventually } from 'staf/assert'; import * as browser from 'staf/playwright'
        const { VERSION } = process.env
        export class A {
          async retried() {
            expect(0).toMatchSnapshot('n')
            for (const n of [1, 2]) {
              await eventually(async () => {
                await eventually(() => expect(n).toMatchSnapshot('n'))
                expect(-n).toMatchSnapshot('n')
                return nth(String(n)) > 1
              }, { interval: 1, timeout: '20s' })
            }
            await browser.expect(() => {
              expect(3).toMatchSnapshot('n')
              expect(nth('3')).toBe(2)
            }).toPass({ intervals: [1] })
          }
          async cut() { expect('😀'.slice(0, 1)).toMatchSnapshot() }
          async named({ env }) { expect(env).toMatchSnapshot('home on ' + env) }
          async headers() { expect({ headers: new Headers({ version: VERSION }) }).toMatchSnapshot() }
          async query() { expect(new URLSearchParams({ VERSION })).toMatchSnapshot() }
        }
        export class B {
          async stops(_, t) { if (process.env.STOP) t.skip('now'); expect('body').toMatchSnapshot() }
          async throws() { assert.ok(!process.env.STOP); expect('body').toMatchSnapshot() }
          async afterEach() { expect('hook').toMatchSnapshot() }
        }`),
    })
    await at.run(['--env', 'pre-prod'], { env: { VERSION: '1' } })
    const written = baselines(at)
    assert.deepEqual([written['B.throws 1.snap'], written['B.throws 2.snap']], ['"body"\n', '"hook"\n'])
    const local = await at.run(['-u', '--env', 'local'], { env: { VERSION: '1', STOP: '1' } })
    assert.deepEqual(baselines(at), { ...written, 'A.named home-on-local.snap': '"local"\n' })
    assert.doesNotMatch(local.output, /obsolete/)
    assert.deepEqual(
      Object.keys(written)
        .flatMap((name) => (name.startsWith('A.retried') ? Number(written[name]) : []))
        .sort(),
      [-1, -2, 0, 1, 2, 3],
    )
    assert.equal(written['A.headers 1.snap'], '{\n  "headers": Headers {\n    "version" => "1",\n  },\n}\n')

    const { outcomes } = await at.run(['--env', 'pre-prod'], { env: { VERSION: '2' } })
    assert.deepEqual(outcomes, {
      retried: 'passed',
      cut: 'passed',
      named: 'passed',
      headers: 'failed',
      query: 'failed',
      stops: 'passed',
      throws: 'passed',
    })
  }

  async countsAndWritesAsJestAndVitestDo() {
    const entries = {
      'twice 1': '1',
      'twice 2': '2',
      'twice 3': '3',
      'twice 4': '4',
      'after inline 2': '[TypeError: no]',
      'other type 1': '[RangeError: no]',
    }
    const { outcomes } = await project({
      'staf.config.ts': 'export default { globals: true }',
      'test/__snapshots__/a.test.js.snap': Object.entries(entries)
        .map(([key, value]) => `exports[\`${key}\`] = \`${value}\`;\n`)
        .join(''),
      'test/a.test.js': `const fail = () => { throw new TypeError('no') }
        for (const values of [[1, 2], [3], [1]]) it('twice', () => { for (const n of values) expect(n).toMatchSnapshot() })
        it('after inline', () => {
          expect(fail).toThrowErrorMatchingInlineSnapshot('[TypeError: no]')
          expect(fail).toThrowErrorMatchingSnapshot()
        })
        it('other type', () => expect(fail).toThrowErrorMatchingSnapshot())
        const mock = jest.fn()
        it('not called', () => expect(mock).toMatchInlineSnapshot('[MockFunction]'))
        it('called', () => { mock(mock); expect(mock).toMatchInlineSnapshot('[MockFunction]') })`,
    }).run()
    const withOutcome = (outcome) => Object.keys(outcomes).filter((name) => outcomes[name] === outcome)
    assert.deepEqual(withOutcome('passed'), ['twice', 'twice (2)', 'after inline', 'not called'])
    assert.deepEqual(withOutcome('failed'), ['twice (3)', 'other type', 'called'])
  }

  async refusesWhatItCannotCheckAndReadsJestsBaselines() {
    const at = project({
      'test/a.test.ts': withExpect(`import { fixture } from 'staf'; import { eventually } from 'staf/assert'
        export class A {
          async negated() { expect(1).not.toMatchSnapshot() }
          async promise() { expect(Promise.resolve(1)).toMatchSnapshot() }
          async extra() { expect(1).toMatchSnapshot('a', 'b') }
          async properties() { expect({ id: 'x' }).toMatchSnapshot({ id: expect.any(Number) }) }
          async inline() { expect({ a: 1 }).toMatchInlineSnapshot(\`
            {
              "a": 1,
            }\`); expect(2).toMatchInlineSnapshot() }
          async retried() { await eventually(() => expect(1).toMatchSnapshot(), { timeout: 1 }) }
          @failing async knownBug() { expect(1).toMatchSnapshot() }
          async late() { traced('next').then(() => { try { expect(1).toMatchSnapshot() } finally { trace('taken') } }) }
          @dependsOn('late') async next() { trace('next'); await traced('taken') }
        }
        @fixtures({ pool: fixture({ scope: 'worker' }, () => expect(1).toMatchSnapshot()) })
        export class C { async pooled({ pool }) {} }
        export class B { static async beforeAll() { expect(1).toMatchSnapshot() } async shared() {} }`),
      'test/j.test.ts': `import { describe, it } from 'staf/suite'; import { expect } from 'staf/expect'
        describe('outer', () => describe('inner', () => {
          it('same', () => { expect({ a: '\`' }).toMatchSnapshot(); expect(2).toMatchSnapshot('hint') })
          it('differs', () => expect(1).toMatchSnapshot())
        }))`,
      'test/__snapshots__/j.test.ts.snap': [
        'exports[`outer inner differs 1`] = `2`;',
        'exports[`outer inner same 1`] = `\n{\n  "a": "\\`",\n}\n`;',
        'exports[`outer > inner > same > hint 1`] = `2`;',
      ].join('\n\n'),
    })
    const { test, outcomes } = await at.run()
    const expected = {
      negated: /cannot be used with "not"/,
      promise: /promise/,
      extra: /takes one string, but got a string and a string/,
      properties: /expected received.id to be Any<Number>, but it is "x"/,
      inline: /Pass this as the argument:\n\n`2`/,
      retried: /needs a name inside a retried check/,
      shared: /cannot be used in beforeAll/,
      pooled: /cannot be used in a shared fixture/,
      late: /called after its test had ended/,
      differs: /differs from its baseline/,
      knownBug: /no baseline yet/,
    }
    for (const [name, message] of Object.entries(expected)) assert.match(messages(test(name))[0], message, name)
    assert.equal(outcomes.same, 'passed')
  }

  async anUpdateComesHomeOverRedisOrFailsTheRun() {
    const files = { 'test/a.test.ts': withExpect('export class A { async a() { expect(7).toMatchSnapshot() } }') }
    const [home, away] = [project(files), project(files)]
    const { worker, coordinator } = redisProcesses(home, (await redisServer()).url)
    worker([], { checkout: away })
    assert.equal((await coordinator(['-u']).result()).exit, 0)
    assert.deepEqual([baselines(home), baselines(away)], [{ 'A.a 1.snap': '7\n' }, {}])

    fs.rmSync(home.at('test/__snapshots__'), { recursive: true })
    home.write({ 'test/__snapshots__': '' })
    const blocked = await home.run(['-u'])
    assert.equal(blocked.exit, 1)
    assert.match(blocked.report.errors[0].message, /^The baseline test\/__snapshots__\/.* could not be written/)
  }

  async givesLookalikeRowsTheirOwnBaselinesAndKeepsThoseOfUnknownRows() {
    const { staf, at } = project({
      'staf.config.ts': `export default { secrets: ['WORD'] }`,
      'test/a.test.ts': `import { each, skip } from 'staf'; import { expect } from 'staf/expect'
        const texts = [process.env.WORD, encodeURIComponent(process.env.WORD), 'caf\\u00e9', 'cafe\\u0301']
        export class A {
          @each(texts.slice(0, Number(process.env.ROWS ?? 4)).map((text) => ({ text })))
          async sends({ text }) { expect(texts.indexOf(text)).toMatchSnapshot() }
          @skip('off', () => process.env.ROWS) @each(async () => [{ plan: 'free' }]) async bills() { expect(1).toMatchSnapshot() }
        }`,
    })
    const env = { WORD: 'p@ss-word-1' }
    assert.equal((await staf(['-u', '--workers', '1'], { env })).exit, 0)
    const folder = at('test/__snapshots__/a.test.ts')
    const contents = Object.fromEntries(
      fs.readdirSync(folder).map((name) => [name, fs.readFileSync(`${folder}/${name}`, 'utf8')]),
    )
    assert.deepEqual(Object.values(contents).sort(), ['0\n', '1\n', '1\n', '2\n', '3\n'])
    // The name that the last release gave to both rows.
    assert.equal(contents['A.sends-café-9877f324--1.snap'], '2\n')
    const { exit, output } = await staf([], { env: { ...env, ROWS: '3' } })
    assert.deepEqual([exit, output.match(/A\.\S+\.snap/g).map((name) => contents[name])], [0, ['3\n']])
  }
}
