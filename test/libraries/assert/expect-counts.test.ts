import assert from 'node:assert/strict'
import { project } from '../../support/project'

export class ExpectCountsTest {
  async eachTestHasItsOwnCountOfAssertions() {
    const { run } = project({
      'test/a.test.ts': `import { expect } from 'staf/expect'
        export class A {
          async tooFew() { expect.assertions(1); await traced('counted') }
          async none() { expect.hasAssertions(); await traced('counted') }
          async exact() { expect.assertions(2); expect(1).toBe(1); await expect(Promise.resolve(2)).resolves.toBe(2); trace('counted') }
          async some() { expect.hasAssertions(); expect(1).toBe(1) }
        }`,
    })
    const { outcomes } = await run(['--threads', '4'])
    assert.deepEqual(outcomes, { tooFew: 'failed', none: 'failed', exact: 'passed', some: 'passed' })
  }
}
