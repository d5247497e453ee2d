import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project, suite } from '../../support/project'

export class LateAndDroppedTest {
  @each([{ workers: 0 }, { workers: 1 }])
  async runsOrWarnsOfEveryTeardownAndKeepsItsOutput({ workers }) {
    const { run } = project({
      'staf.config.ts': config(`threadCount: 4, setup: () => () => {}, beforeEach: () => () => {},
        plugins: [{ name: 'db', setup: () => () => {}, beforeEach: () => () => {} }],
        fixtures: {
          tenant: fixture({ scope: 'class' }, async function* () { await traced('class closed'); yield; trace('tenant removed') }),
          mailbox: fixture({ scope: 'file' }, function* () { yield; console.error('mailbox ' + 'closed') }),
        }`),
      'test/a.test.ts': suite(`@timeout(200) export class Slow { async slow({ tenant }) {} }
        @timeout(200) export class Hook {
          static async beforeAll(_, t) { await traced('class closed'); t.onCleanup(() => { trace('user removed'); throw new Error('still locked') }) }
          static afterAll() { console.log('after ' + 'all'); setTimeout(trace, 300, 'class closed') }
          async hook() {} }
        export class Waits { async waits() { await traced('tenant removed'); await traced('user removed') } }`),
      'test/b.test.ts': `import { beforeEach, describe, it } from 'staf/suite'
        describe('two hooks', () => { beforeEach(() => () => {}); beforeEach(() => {}); it('mails', ({ mailbox }) => {}) })`,
    })
    const { outcomes, output, report, test } = await run(['--workers', String(workers)])
    assert.deepEqual(outcomes, { slow: 'broken', hook: 'broken', waits: 'passed', mails: 'passed' })
    assert.deepEqual(
      report.errors.map(({ message }) => message),
      ['In a shared teardown: still locked'],
    )
    assert.equal(test('hook').attempts[0].stdout, 'after all\n')
    assert.equal(test('mails').attempts[0].stderr, 'mailbox closed\n')
    assert.match(output, /mailbox closed/)
    for (const hook of ['setup', 'beforeEach'])
      for (const owner of ['the config', 'the plugin "db"'])
        assert.ok(output.includes(`The ${hook} of ${owner} returns a function`), `${hook} of ${owner}`)
    assert.match(output, /A beforeEach of two hooks returns a function/)
  }

  async keepsNoPageThatAShortTextWasCutFrom() {
    // An `exit` hook keeps the errors, and on Node 24 and later each holds its first message where no code can replace it.
    const { staf } = project({
      'staf.config.ts': config(Number.parseInt(process.versions.node, 10) < 24 ? 'exit() {}' : ''),
      'test/a.test.ts': suite(`export class A {
        @each(Array.from({ length: 50 }, (_, n) => ({ n }))) async a({ n }, t) {
          const start = () => JSON.parse(JSON.stringify(String(n).padEnd(3e6, '<p>'))).slice(0, 100)
          await t.step(start(), () => {})
          process.stdout.write(start())
          t.properties.seen = { titles: [start()] }
          throw Object.assign(new Error(start(), { cause: new Error(start()) }), { reply: { body: start() } })
        } }`),
    })
    const got = await staf(['--reporter', 'dot'], { env: { NODE_OPTIONS: '--max-old-space-size=96' } })
    assert.deepEqual([got.exit, /0 passed, 50 failed/.test(got.output)], [1, true])
  }

  async masksASecretBeforeItCutsAText() {
    const TOKEN = 'zq7Xw9Lk2Vb8Nm4Rt6Yp1Hd3'
    const { staf, read } = project({
      'staf.config.ts': config(`secrets: ['TOKEN']`),
      'test/a.test.ts': suite(`import { spawn } from 'node:child_process'
        const { TOKEN } = process.env
        export class A {
          async leaks() {
            const code = 'setInterval(() => {}, 1000)//'
            spawn('node', ['-e', code.padEnd(84, '.') + TOKEN], { stdio: 'ignore' })
          }
          async compares() { const start = '.'.repeat(9000) + TOKEN + '.'.repeat(990); assert.equal(start + 'a', start + 'b') }
          async inspects() { assert.deepEqual({ a: 'a' + '.'.repeat(99_991) + TOKEN }, { a: 'b' }) }
        }`),
    })
    const { output } = await staf(['--reporter', 'console', '--reporter', 'json=r.json'], { env: { TOKEN } })
    assert.match(output, /Left running/)
    for (const part of [TOKEN.slice(0, 6), TOKEN.slice(-6)]) assert.ok(!(output + read('r.json')).includes(part), part)
  }
}
