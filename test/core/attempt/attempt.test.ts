import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { config, project, suite } from '../../support/project'

export class AttemptTest {
  async runsEveryStageInOrderAndKeepsEveryError() {
    const { run } = project({
      'staf.config.ts': config(`
        setup: () => trace('setup'), teardown: () => trace('teardown'),
        provide: () => (trace('provide'), { given: 1 }),
        beforeEach: () => trace('config before'),
        afterEach() { trace('config after'); throw new Error('config') },
        fixtures: { *db() { trace('db up'); yield 1; trace('db down'); throw new Error('fixture') } }`),
      'test/a.test.ts': suite(`export class A {
        constructor() { trace('new') }
        static beforeAll() { trace('beforeAll') }
        static afterAll() { trace('afterAll') }
        beforeEach() { trace('before'); return 'ready' }
        async one({ db, given, env }, t) {
          t.onCleanup(() => trace('cleanup 1'))
          t.onCleanup(() => { trace('cleanup 2'); throw new Error('cleanup') })
          trace('body', db, given, env)
          assert.fail('body')
        }
        afterEach({ beforeEachResult, testResult }) { trace('after', beforeEachResult, testResult.message); throw new Error('after') }
      }`),
    })
    const got = await run()
    assert.equal(
      got.trace.join(', '),
      'setup, beforeAll, provide, db up, new, config before, before, body 1 1 default, after ready body, config after, cleanup 2, cleanup 1, db down, afterAll, teardown',
    )
    const [attempt] = got.test('one').attempts
    assert.equal(attempt.status, 'failed')
    assert.deepEqual(
      attempt.errors.map(({ phase, message }) => `${phase}: ${message}`),
      ['body: body', 'afterEach: after', 'afterEach: config', 'cleanup: cleanup', 'teardown: fixture'],
    )
  }

  async aTimeoutNamesItsStageAbortsTheSignalAndStillTearsDown() {
    const { run } = project({
      'staf.config.ts': config(`fixtures: { api: () => new Promise(() => {}) }`),
      'test/a.test.ts': suite(`@timeout(300) export class A {
        async inFixture({ api }) {}
        async inStep(_, t) {
          t.signal.addEventListener('abort', () => trace('aborted'))
          t.onCleanup(() => trace('cleaned'))
          await t.step('pay', () => sleep(600))
          throw new Error('after the deadline')
        }
        @timeout('1m') async next() { await sleep(400) }
      }`),
    })
    const got = await run()
    const messages = (name) => got.test(name).attempts[0].errors.map(({ message }) => message)
    assert.match(
      messages('inFixture')[0],
      /^A\.inFixture timed out after 300 ms in fixture "api" \(set-up\)\. Raise it/,
    )
    assert.match(messages('inStep')[0], /in the body, in step "pay"/)
    assert.deepEqual([got.trace, got.outcomes.next], [['aborted', 'cleaned'], 'passed'])
  }

  async sharesEachFixtureWithinItsScope() {
    const scopes = ['test', 'class', 'file', 'thread', 'worker']
    const fixtures = scopes.map(
      (scope) =>
        `${scope}Wide: fixture({ scope: '${scope}' }, function* () { yield nth('${scope}'); trace('end ${scope}') })`,
    )
    const method = (name) =>
      `async ${name}({ ${scopes.map((scope) => `${scope}Wide`)} }) { console.log(${scopes.map((scope) => `${scope}Wide`)}) }`
    const { run } = project({
      'staf.config.ts': config(`fixtures: { ${fixtures} }`),
      'test/a.test.ts': suite(
        `export class A { ${method('a1')} ${method('a2')} @skip() async last() {} } export class B { ${method('b')} }`,
      ),
      'test/c.test.ts': `export class C { ${method('c')} }`,
    })
    const got = await run()
    const seen = ['a1', 'a2', 'b', 'c'].map((name) => got.test(name).attempts[0].stdout.trim())
    assert.deepEqual(seen, ['1 1 1 1 1', '2 1 1 1 1', '3 2 1 1 1', '4 3 2 1 1'])
    const wide = got.trace.filter((line) => !line.endsWith('test')).join(', ')
    assert.equal(
      wide,
      'class, file, thread, worker, end class, class, end class, end file, class, file, end class, end file, end thread, end worker',
    )
  }

  async whatIsSharedTakesNothingFromTheTestThatSetItUp() {
    const got = await project({
      'staf.config.ts': config(
        `provide: (_, { testName }) => (testName.startsWith('calls') ? client : { get unread() { return trace('read') } }),
        fixtures: {
          who: 'real',
          session: fixture({ scope: 'worker' }, ({ who }, t) => (t.onCleanup(() => trace('logout')), who)),
        }`,
        'const client = Object.freeze(new (class Client {})())',
      ),
      'test/a.test.ts': suite(`export class A {
        static beforeAll(_, t) { t.onCleanup(() => trace('class cleanup')) }
        @each([{ who: 'row' }]) async first({ who, session }) { trace(who, session) }
        async second({ session }) { trace(session) }
        callsBack({ done }) { setTimeout(done) }
        callsBackAndAsserts({ done }) { setTimeout(() => assert.fail()) }
        callsBackAndReturnsError({ done }) { done(); return new Error('returned') }
      }`),
    }).run()
    assert.deepEqual(got.trace, ['row real', 'real', 'class cleanup', 'logout'])
    assert.deepEqual(Object.values(got.outcomes), ['passed', 'passed', 'passed', 'failed', 'broken'])
  }

  async explainsFixtureMistakes() {
    const { staf, run, write } = project({ 'test/a.test.ts': `export class A { async one({ usr }) {} }` })
    const mistakes = {
      'a: ({ b }) => 1, b: ({ a }) => 1': /a -> b -> a: these fixtures form a cycle/,
      'a: ({ nope }) => 1': /a -> nope: unknown fixture "nope"/,
      "a: fixture({ scope: 'worker' }, ({ b }) => 1), b: () => 1": /a -> b: "a" has scope worker/,
    }
    for (const [fixtures, message] of Object.entries(mistakes)) {
      write({ 'staf.config.ts': config(`fixtures: { ${fixtures} }`) })
      const got = await staf()
      assert.equal(got.exit, 2)
      assert.match(got.stderr, message)
    }
    write({ 'staf.config.ts': config('fixtures: { user: 1 }') })
    assert.match(
      (await run()).test('one').attempts[0].errors[0].message,
      /unknown fixture "usr"\. Did you mean "user"\?/,
    )
  }

  async aFailedAfterAllOrSharedTeardownFailsTheRun() {
    const { run } = project({
      'staf.config.ts': config(
        `fixtures: { db: fixture({ scope: 'worker' }, function* () { yield 1; throw new Error('db stuck') }) }`,
      ),
      'test/a.test.ts': `export class A { async one({ db }) {} static afterAll() { throw new Error('rows left') } }`,
    })
    const got = await run()
    assert.equal(got.exit, 1)
    assert.deepEqual(
      got.report.errors.map(({ message }) => message),
      ['In afterAll of A: rows left', 'In a shared teardown: db stuck'],
    )
  }

  async keepsOutputStepsAndAttachmentsWithTheirTest() {
    const { run, read } = project({
      'shot.png': 'not really a picture',
      'test/a.test.ts': suite(`export class A {
        async one(_, t) {
          await traced('two')
          await t.step('outer', () => currentTest().step('inner', () => console.log('one')))
          t.attach('../../notes', 'text')
          t.attach('page', { path: 'shot.png' })
          const bytes = Buffer.from('é')
          process.stderr.write(bytes.subarray(0, 1)); process.stderr.write(bytes.subarray(1))
          trace('one')
        }
        async two() { trace('two'); await traced('one'); console.log('head' + 'x'.repeat(3e6) + 'tail') }
      }`),
    })
    const got = await run(['--threads', '2'])
    const [one] = got.test('one').attempts
    assert.deepEqual(
      [one.stdout, one.stderr, one.steps[0].title, one.steps[0].steps[0].title],
      ['one\n', 'é', 'outer', 'inner'],
    )
    assert.deepEqual(
      one.attachments.map(({ contentType, path }) => [contentType, read(path)]),
      [
        ['text/plain', 'text'],
        ['image/png', 'not really a picture'],
      ],
    )
    assert.ok(one.attachments.every(({ path }) => /^\.staf\/runs\/[^/]+\/[^/]+$/.test(path)))
    assert.match(got.test('two').attempts[0].stdout, /^headx{32764}\n\[2934473 characters left out\]\nx{32763}tail\n$/)
  }

  async masksSecretsInAllThatIsPrintedOrStored() {
    const { run, dir } = project({
      '.env': 'TOKEN="s3cr3t/+&value"',
      'staf.config.ts': config(`secrets: ['TOKEN'], setup() { console.log('setup', process.env.TOKEN) }`),
      'test/a.test.ts': suite(`const token = process.env.TOKEN!
        export class A {
          @each([{ token }]) @property('auth', { token }) async one(_, t) {
            process.stdout.write(token.slice(0, 4)); process.stdout.write(token.slice(4))
            t.attach('log', 'sent ' + encodeURIComponent(token))
            await t.step(token, () => assert.deepEqual({ token }, { token: 'other' }))
          }
          async cutShort() { throw new Error('x'.repeat(16_377) + token + 'x'.repeat(20_000)) }
        }`),
    })
    const got = await run([
      '--reporter',
      'junit=out/junit.xml',
      '--reporter',
      'html=out/a.html',
      '--reporter',
      'allure=out/allure',
    ])
    const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter(
      (entry) => entry.isFile() && /\/(out|\.staf)\b/.test(entry.parentPath),
    )
    const texts = [
      got.output,
      JSON.stringify(got.report),
      ...files.map((entry) => readFileSync(join(entry.parentPath, entry.name), 'utf8')),
    ]
    assert.ok(files.length > 4)
    assert.deepEqual(
      texts.filter((text) => text.includes('s3cr3t')),
      [],
    )
    assert.match(got.output, /setup \[secret TOKEN\]/)
  }
}
