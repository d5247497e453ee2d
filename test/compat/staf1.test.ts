import assert from 'node:assert/strict'
import { project } from '../support/project'

const shop = `const assert = require('assert')
module.exports = class Shop {
  constructor(properties) { properties.area = 'cart' }
  beforeEach({ provided }) { this.tries = (this.tries ?? 0) + 1; return provided }
  wobbly(properties) { properties.retry = 1; return () => assert.equal(this.tries, 2) }
  steady() { return (provided) => provided.thread }
}`
const hooks = `provide: (thread) => ({ thread }),
  analyze(test, result, tests) { if (result.testResult instanceof Error && test.testProperties.retry--) tests.push(test) }`

export class Staf1Test {
  async aConfigFileOnTheCommandLineRunsUnchanged() {
    const got = await project({
      'suite/shop.js': shop,
      'conf/test-config.js': `module.exports = { testPath: 'suite', ${hooks},
        report: (thread) => ({ testStarted: (p) => trace('start', thread, p.testName, p.area), testFinished: (r) => trace(r.status) }),
        exit: (results, stat) => (trace(JSON.stringify(stat), [...results.keys()].map((p) => p.testName)), 3) }`,
    }).staf(['conf/test-config.js'])
    assert.equal(got.exit, 3)
    assert.deepEqual(got.trace, [
      ...['start 0 wobbly cart', 'failed', 'start 0 steady cart', 'passed', 'start 0 wobbly cart', 'passed'],
      '{"loaded":1,"prepared":2,"planned":2,"executed":2} wobbly,steady',
    ])
  }

  async runResolvesToTheExitCodeAndGivesTheProcessBack() {
    const { staf } = project({
      'test/shop.js': shop,
      'main.js': `const { run } = require('staf'), { exit } = process, { write } = process.stdout
        ;(async () => {
          trace(await run({ testPath: 'test', ${hooks} }), await run({ testPath: 'test' }), await run({ threadCont: 1 }))
          trace(process.exit === exit, process.stdout.write === write, process.listenerCount('uncaughtException'))
        })()`,
    })
    const got = await staf([], { command: ['main.js'] })
    assert.deepEqual([got.exit, got.trace], [0, ['0 1 2', 'true true 0']])
  }

  async theRunnersStepsWorkOneByOne() {
    const { staf } = project({
      'test/shop.js': shop,
      'main.mjs': `import { runner } from 'staf'
        const classes = runner.load('test')
        const tests = runner.plan((all) => all.reverse(), runner.prepare(classes))
        trace(classes[0].name, (await tests[0].testBody({ thread: 9 })).testResult)
        const results = await runner.execute(tests, { ${hooks} })
        for (const [{ testName }, { testResult, attempt }] of results) trace(testName, testResult, attempt)`,
    })
    assert.deepEqual((await staf([], { command: ['main.mjs'] })).trace, ['Shop 9', 'steady 0 1', 'wobbly  2'])
  }
}
