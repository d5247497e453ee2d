import assert from 'node:assert/strict'
import { assertThat, consistently, eventually } from 'staf/assert'
import { rejectionOf } from './failure'

export class OverTimeTest {
  async eventuallyRetriesThrowsAndFalseAndGivesTheValue() {
    const answers = [
      () => assert.fail('no'),
      () => false,
      () => Promise.reject(1),
      async () => false,
      () => new Error('no'),
      () => 0,
    ]
    assert.equal(await eventually(() => answers.shift()?.(), { timeout: '1m', interval: 1 }), 0)
  }

  async eventuallyFailsWithTheLastErrorAndTheNumberOfTries() {
    let tries = 0
    const error = await rejectionOf(
      eventually(() => assertThat({ n: ++tries }, { n: 0 }), { timeout: 50, interval: 5 }),
    )
    const count = tries === 1 ? '1 try' : `${tries} tries`
    assert.equal(error.message, `still failing after 50 ms and ${count}: n: expected 0, but found ${tries}`)
    assert.deepEqual([error.name, error.path, error.actual, error.cause.actual], ['AssertionError', 'n', tries, tries])
  }

  async eventuallyDoesNotWaitForATryThatHangs() {
    const error = await rejectionOf(eventually(() => new Promise(() => {}), { timeout: 10 }))
    assert.equal(error.message, 'still failing after 10 ms and 1 try, the last of which had not ended')
  }

  async consistentlyFailsAtTheFirstFailedTry() {
    let tries = 0
    const error = await rejectionOf(consistently(async () => ++tries !== 3, { duration: '1m', interval: 1 }))
    assert.match(error.message, /^had to hold for 1 min, but failed on try 3, after .+: the check returned false$/)
    assert.equal(tries, 3)
  }

  async refusesWrongArguments() {
    await assert.rejects(eventually(Promise.resolve(false)), /takes a function/)
    await assert.rejects(
      eventually(() => true, 500),
      /takes the options \{ timeout, interval \}/,
    )
    await assert.rejects(
      consistently(() => true, { timeout: 5 }),
      /unknown option "timeout". Known: duration, interval/,
    )
    await assert.rejects(
      eventually(() => true, { timeout: 'soon' }),
      /timeout: "soon" is not a duration/,
    )
  }
}
