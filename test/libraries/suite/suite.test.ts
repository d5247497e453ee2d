import assert from 'node:assert/strict'
import { config, project } from '../../support/project'

/** A file with all of `staf/suite` in scope. Its code starts on line 2. */
const file = (code) =>
  `import assert from 'node:assert/strict'; import { describe, it, before, after, beforeEach, afterEach } from 'staf/suite'\n${code}`

const messageOf = (got, name) => got.test(name).attempts[0].errors[0].message

const HOOKS = file(`
  before(() => trace('file up')); after(() => trace('file down'))
  describe('outer', () => {
    it('first', () => trace('first'))
    describe('inner', () => {
      before(() => trace('inner up')); after(() => trace('inner down'))
      beforeEach(() => trace('inner in')); afterEach(() => trace('inner out'))
      it('wobbles', { retries: 1 }, () => assert.equal(nth('wobbles'), 2))
    })
    before('with a title', () => trace('outer up')); after(() => trace('outer down'))
    beforeEach(() => trace('outer in')); afterEach(() => trace('outer out'))
  })
  describe('outer', () => { it('has a namesake', () => trace('namesake')) })
  describe.skip('off', () => { before(() => trace('never')); it('is off', () => trace('never')) })`)

const WOBBLE = ['outer in', 'inner in', 'wobbles', 'inner out', 'outer out']
const HOOK_ORDER = [
  ...['file up', 'outer up', 'outer in', 'first', 'outer out', 'inner up', ...WOBBLE, ...WOBBLE],
  ...['inner down', 'outer down', 'namesake', 'file down'],
]

export class FunctionStyleTest {
  async hooksNestAndStayInTheirFile() {
    const got = await project({ 'test/a.test.ts': HOOKS, 'test/b.test.mts': file(`it('b', () => trace('b'))`) }).run()
    assert.equal(got.exit, 0)
    assert.deepEqual(
      got.trace.filter((line) => line !== 'b'),
      HOOK_ORDER,
    )
    assert.deepEqual(
      got.report.tests.map(({ id, outcome }) => `${id} ${outcome}`),
      [
        'test/a.test.ts::outer::first passed',
        'test/a.test.ts::outer > inner::wobbles flaky',
        'test/a.test.ts::outer::has a namesake passed',
        'test/a.test.ts::off::is off skipped',
        'test/b.test.mts::b passed',
      ],
    )
  }

  async aWorkerRunsTheSameHooks() {
    const got = await project({ 'test/a.test.ts': HOOKS }).run(['--workers', '1'])
    assert.equal(got.exit, 0)
    assert.deepEqual(got.trace, HOOK_ORDER)
  }

  async propertiesAreInheritedAndSteerTheRun() {
    const got = await project({
      'staf.config.ts': config(`
        filter: 'smoke',
        fixtures: { api: () => 'the api', db: fixture({ scope: 'class' }, function* () { yield nth('db'); trace('db closed') }) },
        schedule: (tests) => tests.filter((test) => !test.testProperties.dropped),
        analyze: (test) => trace(test.testProperties.testClassName, '/', test.testProperties.testName)`),
      'test/a.test.ts': file(`
        describe('shop', { tags: ['smoke'], owner: 'ann', timeout: '1m' }, () => {
          before(({ db }) => trace('before got', db))
          describe('cart', { tags: 'cart', owner: 'bob' }, () => {
            beforeEach(({ api }, t) => trace(api, 'for', t.properties.owner))
            it('adds', { tags: ['fast'], timeout: undefined }, ({ api, env }, t) => trace(api, env, t.attempt))
          })
          it('is dropped', { dropped: true }, () => {})
          it('needs adds', { dependsOn: 'breaks', quarantine: 'known' }, () => {})
          it('breaks', { quarantine: 'known' }, () => assert.fail())
        })
        it('is filtered out', () => {})`),
    }).run()
    assert.equal(got.exit, 0)
    assert.deepEqual(got.outcomes, { adds: 'passed', 'needs adds': 'skipped', breaks: 'failed' })
    assert.deepEqual(got.test('adds').properties, {
      testName: 'adds',
      testClassName: 'shop > cart',
      tags: ['smoke', 'cart', 'fast'],
      owner: 'bob',
      timeout: '1m',
    })
    assert.deepEqual(got.trace, [
      ...['db', 'before got 1', 'the api for bob', 'the api default 1'],
      ...['shop > cart / adds', 'shop / breaks', 'db closed'],
    ])
  }

  async callbacksTimeoutsAndFailingHooks() {
    const got = await project({
      'test/a.test.ts': file(`
        const done = 'hidden by the parameters'; const never = () => new Promise(() => done)
        describe('callbacks', () => {
          let ready = 0
          beforeEach((done) => { ready = 0; setTimeout(() => { ready++; done() }, 5) })
          beforeEach(({ done }) => { setTimeout(() => { ready++; done() }, 5) })
          it('calls back', function (done, t) { assert.deepEqual([ready, t.attempt], [2, 1]); setTimeout(done, 5) })
          it('calls back with an error', (done) => { setTimeout(() => done(new Error('no')), 5) })
          it('destructures', ({ done }) => { setTimeout(() => done(new Error('no')), 5) })
          it.each([{ n: 1 }])('follows a row', ({ n }, done) => { setTimeout(() => done(new Error('row ' + n)), 5) })
        })
        it('forgets', { timeout: 30 }, (done) => {})
        it('has a last argument', never, 30)
        it('is not written')
        describe.todo('nor is this')
        describe('slow hook', () => { beforeEach(never, 20); afterEach(() => trace('still out')); it('waits', () => trace('never')) })
        describe('patient hook', { timeout: 1 }, () => {
          before({ timeout: '1m' }, () => sleep(30)); before(() => sleep(30), 0)
          it('is served', { timeout: '1m' }, () => {})
        })
        describe('bad set-up', () => {
          before(() => { throw new Error('no database') }); after(() => { throw new Error('no way out') })
          it('one', () => trace('never')); describe('deeper', () => it('two', () => trace('never')))
        })
        it('nests', () => { it('too late', () => {}) })`),
    }).run()
    assert.equal(got.exit, 1)
    const notBroken = Object.entries(got.outcomes).filter(([, outcome]) => outcome !== 'broken')
    assert.deepEqual(Object.fromEntries(notBroken), {
      'calls back': 'passed',
      'is not written': 'skipped',
      'nor is this': 'skipped',
      'is served': 'passed',
    })
    assert.equal(got.report.summary.broken, 9)
    assert.deepEqual(got.trace, ['still out'])
    assert.equal(messageOf(got, 'follows a row[1]'), 'row 1')
    assert.match(messageOf(got, 'forgets'), /timed out after 30 ms .* Raise it with \{ timeout \}/)
    assert.match(messageOf(got, 'has a last argument'), /timed out after 30 ms/)
    assert.match(messageOf(got, 'waits'), /timed out after 20 ms in beforeEach/)
    assert.equal(messageOf(got, 'two'), 'no database')
    assert.match(messageOf(got, 'nests'), /it\("too late"\) was called while a test was running/)
    assert.match(got.report.errors[0].message, /no way out/)
  }

  async eachMakesATestForEveryRow() {
    const got = await project({
      'staf.config.ts': config(`fixtures: { api: () => 'api' }`),
      'test/a.test.ts': file(`
        it.each([{ a: 1, b: { c: 'x' } }, { label: 'two', a: 2 }])('keys', ({ a, api }) => trace(a, api))
        it.each([{ user: { name: 'ann' } }])('$user.name has $5, $price and 100%% at %#', () => {})
        it.each([[1.5, 'a'], [2]])('%i and %j', (n, text, { api }, t) => trace(n, text, api, t.attempt))
        it.each([[1, 2]])('gathers', (...all) => trace(all.length))
        it.each(['x', 'x', null])('value %s', (value, done) => { setTimeout(() => { trace(String(value)); done() }) })
        it.skip.each([1])('off %d', () => trace('never'))
        describe.each([['pg', 5]])('on %s', { tags: ['db'] }, (name, port) => it('connects', () => trace(name, port)))
        describe.each([{ size: 's' }])('size', ({ size }) => it('fits', () => trace(size)))`),
    }).run()
    assert.equal(got.exit, 0)
    assert.deepEqual(
      got.report.tests.map(({ id }) => id.replace('test/a.test.ts::', '')),
      [
        ...['keys[1, {"c":"x"}]', 'keys[two]', 'ann has $5, $price and 100% at 0', '1 and "a"', '2 and undefined'],
        ...['gathers[1, 2]', 'value x', 'value x #2', 'value null', 'off 1', 'on pg::connects', 'size[s]::fits'],
      ],
    )
    assert.deepEqual(got.trace, ['1 api', '2 api', '1.5 a api 1', '2  api 1', '2', 'x', 'x', 'null', 'pg 5', 's'])
  }

  async onlyNarrowsInwardAndLeavesSkipsAlone() {
    const got = await project({
      'test/a.test.ts': file(`
        describe.only('whole', () => { it('a', () => trace('a')); it.skip('off', () => trace('never')); it('later') })
        describe.only('part', () => { it('b', () => trace('never')); describe('in', () => it.only('c', () => trace('c'))) })
        describe.skip('skipped', () => it.only('d', () => trace('d')))
        it('e', () => trace('never'))`),
    }).run()
    assert.deepEqual(got.outcomes, { a: 'passed', off: 'skipped', later: 'skipped', c: 'passed', d: 'passed' })
    assert.deepEqual(got.trace, ['a', 'c', 'd'])
  }

  async serialAndExclusiveHoldAmongChildrenOnly() {
    const got = await project({
      'test/a.test.ts': file(`
        describe('neighbour', () => it('outlasts both', async () => { await traced('-s3'); await traced('-x3') }))
        describe('serial', { serial: true }, () => {
          it('s1', () => span('s1')); describe('nested', () => it('s2', () => span('s2'))); it('s3', () => span('s3'))
        })
        describe('exclusive', { exclusive: 'class' }, () => {
          it('x1', () => span('x1')); describe('nested', () => it('x2', () => span('x2'))); it('x3', () => span('x3'))
        })`),
    }).run(['--threads', '8'])
    assert.equal(got.exit, 0)
    for (const kind of ['s', 'x']) {
      const spans = got.trace.filter((line) => line[1] === kind)
      assert.deepEqual(spans.join(' '), '+#1 -#1 +#2 -#2 +#3 -#3'.replaceAll('#', kind))
    }
  }

  async testsKnowTheirLines() {
    const files = project({
      'test/a.test.ts': file(`describe('a', () => {
          it('works', () => {})
          for (const n of [1, 2]) it(\`loop \${n}\`, () => {})
          it('made ' + 1, () => {
            trace('made')
          })
        })
        describe('b', () => {
          it('works', () => {})
          const test = it
          test('renamed', () => {})
          it.each([1])('row %s', () => {})
        })`),
    })
    const { tests } = JSON.parse((await files.staf(['list', '--json'])).stdout)
    assert.deepEqual(
      tests.map(({ name, line }) => `${name}:${line}`),
      ['works:3', 'loop 1:4', 'loop 2:4', 'made 1:5', 'works:10', 'renamed:12', 'row 1:13'],
    )
    assert.deepEqual((await files.run(['test/a.test.ts:6'])).outcomes, { 'made 1': 'passed' })
  }

  async aDescribeIsChosenByLineIdOrTitles() {
    const files = project({
      'test/a.test.ts': file(`describe('a', () => {
          it('one', () => {})
          describe('deep', () => {
            it('two', () => {})
          })
        })
        describe('b', () => describe('deep', () => it('three', () => {})))
        describe('c', () => it('four', () => {}))`),
    })
    const chosen = async (...args) =>
      JSON.parse((await files.staf(['list', '--json', ...args])).stdout).tests.map(({ name }) => name)
    assert.deepEqual(await chosen('test/a.test.ts:4', 'test/a.test.ts::b'), ['two', 'three'])
    assert.deepEqual(await chosen('test/a.test.ts:2', '--grep', '^a (one|deep two)$|four'), ['one', 'two'])
  }

  async aTestDeclaredAfterLoadingFailsTheRun() {
    const got = await project({
      'test/a.test.ts': file(`
        let arrive; new Promise((resolve) => { arrive = resolve }).then(() => it('is late', () => {}))
        it('is on time', () => arrive())`),
    }).run()
    assert.deepEqual([got.exit, got.outcomes], [1, { 'is on time': 'passed' }])
    assert.match(got.report.errors[0].message, /called after its file had loaded/)
  }

  async mistakesFailTheirFileAndSayWhatToDo() {
    const mistakes = [
      [`describe('a', async () => {})`, /describe\("a"\) must not be async/],
      [`describe('a', () => Promise.resolve())`, /must not be async/],
      [`describe('a', () => { it('lost', () => {}); throw new Error('half way') })`, /half way/],
      [`describe('a', function () { this.timeout('soon') })`, /this\.timeout\(\): "soon" is not a duration/],
      [`it(() => {})`, /it\(\) takes a title first, but got a function/],
      [`it('a', 5, () => {})`, /takes properties and then a function, but got a number/],
      [`it('a', () => {}, { retries: 1 })`, /between the title and the function/],
      [`it('a', { timeout: 'soon' }, () => {})`, /it\("a"\): timeout: "soon" is not a duration/],
      [`it('a', { skip: () => false }, () => {})`, /skip takes true or a reason/],
      [`it('a', (cb) => {})`, /Name the callback "done"/],
      [`it('a', function* () {})`, /generator/],
      [`it.each([])('a', () => {})`, /it\.each got no rows/],
      [`it.each([1], 'a', () => {})`, /Write it\.each\(rows\)\(title, function\)/],
      ['it.each`a | b`', /takes no template/],
      [`before()`, /before\(\) takes a function, but got nothing/],
      [`before(() => {}, { timeot: 1 })`, /Did you mean "timeout"/],
      [`beforeEach(() => {})`, /beforeEach\(\) would never run/],
    ] as const
    const nameOf = (index) => `test/m${String(index).padStart(2, '0')}.test.ts`
    const got = await project({
      ...Object.fromEntries(mistakes.map(([code], index) => [nameOf(index), file(code)])),
      'test/z.test.ts': file(`it('sound', () => {})`),
    }).run()
    assert.equal(got.exit, 1)
    assert.deepEqual(
      got.report.tests.map(({ id }) => id),
      ['test/z.test.ts::sound'],
    )
    for (const [index, [, message]] of mistakes.entries()) {
      assert.match(got.report.errors.find((error) => error.file === nameOf(index)).message, message)
    }
  }
}
