import assert from 'node:assert/strict'
import { each } from 'staf'
import { copyOfExample } from './copy'

export class ClassicExampleTest {
  @each([{ workers: '0' }, { workers: '2' }])
  async passesWithOneRetry({ workers }) {
    const { exit, outcomes } = await copyOfExample('classic').run(['test-config.js', '--workers', workers])
    assert.equal(exit, 0)
    assert.deepEqual(outcomes, {
      recordsTheReader: 'passed',
      refusesASecondLoan: 'passed',
      shelvesAReturnedBook: 'passed',
      findsATitle: 'flaky',
    })
  }
}
