import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project } from '../../support/project'

const HEAD = `import assert from 'node:assert/strict'; import { expect } from 'staf/expect'
  import { assertThat, consistently, eventually, rejects, resolves, softly, that } from 'staf/assert'
  const late = (value?) => sleep(20).then(() => value), lateFailure = () => late().then(() => assert.fail('late'))`

const SUITE = `${HEAD}
  export class Red {
    async step(_, t) { t.step('pay', lateFailure) }
    async stepInStep(_, t) { await t.step('outer', () => { t.step('inner', lateFailure) }) }
    async stepsInForEach(_, t) { [late, lateFailure].forEach(async (work) => { await t.step('a', late); await t.step('b', work) }) }
    async eventually() { eventually(() => false, { timeout: 30 }) }
    async consistently() { let tries = 0; consistently(() => tries++ === 0, { duration: '20s', interval: 1 }) }
    async rejects() { assertThat(late(), rejects()) }
    async resolves() { that(late(1)).resolves(2) }
    async soft() { softly(({ that }) => { that(late()).rejects() }) } async softly() { softly(async ({ that }) => { that(await late(1)).equalTo(2) }) }
    async expectRejects() { expect(late()).rejects.toThrow() }
    async expectResolves() { expect(late(1)).resolves.not.toBe(1) }
    async ownMatcher() { expect.extend({ toBeLate: () => late({ pass: false }) }); (expect(1) as any).toBeLate() }
  }
  export class InBeforeEach { beforeEach(_, t) { t.step('sign in', lateFailure) } beforeEachFails() { trace('body') } }
  export class InAfterEach { afterEach() { assertThat(late(), rejects()) } afterEachFails() {} }
  export class InBeforeAll { static beforeAll() { eventually(() => false, { timeout: 30 }) } beforeAllFails() { trace('body') } }
  export class InFixture { fixtureFails({ forgetful }) {} }
  export class Green {
    async holds() { eventually(late) }
    async catchesInsideAStep(_, t) { t.step('a', () => eventually(() => false, { timeout: 30 }).catch(() => {})) }
    async awaited(_, t) { await Promise.all([t.step('a', late), eventually(late), expect(late(1)).resolves.toBe(1)]) }
    returned() { return eventually(late) }
    awaitedInTeardown({ watchful }) {}
  }`

const FIXTURES = config(
  `fixtures: {
    forgetful() { eventually(() => false, { timeout: 200 }) },
    async *watchful() { const watch = consistently(() => true, { duration: 50 }); yield; await watch },
  }`,
  `import { consistently, eventually } from 'staf/assert'`,
)

export class UnfinishedChecksTest {
  @each([{ workers: 0 }, { workers: 1 }])
  async anAttemptTakesTheResultOfACheckThatWasNotAwaited({ workers }) {
    const { run } = project({ 'test/a.test.ts': SUITE, 'staf.config.ts': FIXTURES })
    const { report, output, trace, test } = await run(['--threads', '8', '--workers', String(workers)])
    const expected = { Red: 'failed', Green: 'passed' }
    for (const { className, name, outcome } of report.tests)
      assert.equal(outcome, expected[className] ?? 'broken', name)
    assert.equal(report.tests.length, 21)
    assert.deepEqual(trace, [])
    assert.equal(test('step').attempts[0].errors.length, 1)
    assert.match(output, /test\/a.test.ts:5: t.step\(\) was not awaited/)
    assert.match(output, /test\/a.test.ts:12: softly\(\) was not awaited/)
    assert.match(output, /test\/a.test.ts:13: expect\(…\).rejects.toThrow\(\) was not awaited/)
    assert.match(output, /test\/a.test.ts:22: eventually\(\) was not awaited/)
    assert.doesNotMatch(output, /a.test.ts:2[456]: |staf.config.ts:\d+: consistently/)
  }

  async aCheckThatBeginsAndFailsDuringTheWaitIsAFailure() {
    const { run } = project({
      'test/a.test.ts': `${HEAD}
        export class A {
          async pays(_, t) {
            const gate: any = {}
            t.step('outlasts the others', () => new Promise((resolve) => { gate.open = resolve }))
            t.step('first', late).then(() => t.step('second', () => { setImmediate(gate.open); assert.fail('no') }))
          }
        }`,
    })
    const { outcome, attempts } = (await run()).test('pays')
    assert.equal(outcome, 'failed')
    assert.equal(attempts[0].errors.length, 1)
  }

  async theWaitEndsAtTheDeadlineAndStrictFailsTheRun() {
    const { run, staf } = project({
      'test/slow.test.ts': `${HEAD}\nexport class A { async slow() { eventually(() => false, { timeout: '1h' }) } }`,
      'test/lax.test.ts': `${HEAD}\nexport class B {
        async holds() { eventually(late) }
        noMatcher() { expect(false).toBeTruthy }
        page() {
          const { expect } = require('staf/playwright')
          expect.soft(false).toBeTruthy
        }
      }`,
    })
    const slow = await run(['test/slow.test.ts', '--timeout', '100'])
    assert.match(slow.test('slow').attempts[0].errors[0].message, /timed out after 100 ms in the body/)
    const { exit, output } = await staf(['test/lax.test.ts', '--strict'])
    assert.equal(exit, 1)
    assert.match(output, /lax.test.ts:6: in B.noMatcher, expect\(…\) checks nothing until a matcher is called/)
    assert.match(output, /lax.test.ts:7: in B.page, expect\(…\) checks nothing/)
  }

  async aCheckThatNoAttemptWaitsForIsFinishedToo() {
    const never = `eventually(() => false, { timeout: 1300, interval: 500 })`
    const { run } = project({
      'staf.config.ts': config(`teardown() { ${never} }`, `import { eventually } from 'staf/assert'`),
      'test/a.test.ts': `${HEAD}\nexport class A { async forEach() { [1].forEach(async () => { await sleep(200); await ${never} }) } }`,
    })
    const { outcomes, report } = await run()
    assert.equal(outcomes.forEach, 'broken')
    assert.match(report.errors[0].message, /still failing/)
  }
}
