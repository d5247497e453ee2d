import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'
import { scriptedServer } from '../requests/scripted-server'

export class CleanupsTest {
  async aCleanupIsTriedAgainByItselfAndListedIfItNeverWorks() {
    const { client } = await scriptedServer()
    const site = project({
      'staf.config.ts': config(
        `cleanupRetries: { count: 1, delay: 1 }, rateLimit: true,
        health: { interval: 1, check: () => !existsSync('down') || (rmSync('down'), false) },
        fixtures: { api: fixture(function* (_, t) { const api = { isOpen: true }; yield api; api.isOpen = false; trace('errors', t.errors.length) }) }`,
        `import { existsSync, rmSync } from 'node:fs'`,
      ),
      'test/a.test.ts': suite(`${client}
        import { writeFileSync } from 'node:fs'; import { it } from 'staf/suite'
        export class A {
          async once({ api }, t) { trace('body'); t.onCleanup(() => { assert.ok(api.isOpen); return ok('/a?503') }) }
          async limited(_, t) { t.onCleanup(() => ok('/b?429:0,429:0,503')) }
          async outage(_, t) { t.onCleanup(() => { if (nth('try') < 4) { writeFileSync('down', ''); throw new Error('down') } }) }
          async never({ api }, t) { t.onCleanup(() => ok('/c?403,403'), { name: 'user <u-17>' }) }
          async declares() { it('inner', () => {}) }
        }
        export class B {
          static async beforeAll(_, t) { t.onCleanup(() => ok('/d?403,403'), { name: 'tenant' }) }
          async uses() {}
        }`),
    })
    const reporters = ['console', 'junit=r.xml', 'journal=r.ndjson'].flatMap((each) => ['--reporter', each])
    const got = await site.run(['--workers', '1', ...reporters])
    assert.deepEqual(got.outcomes, {
      ...{ once: 'passed', limited: 'passed', outage: 'passed' },
      ...{ never: 'broken', declares: 'broken', uses: 'passed' },
    })
    assert.deepEqual(got.trace, ['body', 'errors 0', 'try', 'try', 'try', 'try', 'errors 1'])
    const left = [
      { id: 'test/a.test.ts::A::never', name: 'user <u-17>' },
      { id: 'test/a.test.ts::B::uses', name: 'tenant' },
    ]
    assert.deepEqual(got.report.leftBehind, left)
    assert.match(got.stdout, /Left behind \(2\)\n {2}user <u-17> \(test\/a.test.ts::A::never\)/)
    assert.match(site.read('r.xml'), /Left behind: user &lt;u-17/)
    assert.deepEqual((await site.run(['report', 'r.ndjson'])).report.leftBehind, left)
  }
}
