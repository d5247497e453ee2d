// Checked by the compiler only: the ways to call staf/suite and staf/standalone, and some that must not compile.
import { fixture } from 'staf'
import { runTests } from 'staf/standalone'
import { afterEach, before, describe, it } from 'staf/suite'

describe('types', { tags: 'one', owner: 'ann' }, () => {
  before('with a title', (done) => done())
  before({ timeout: '1s' }, ({ env }) => env.toUpperCase())
  afterEach((_, t) => t.attempt.toFixed(), 100)
  it('calls back', ({ done }) => setTimeout(done), 100)
  it.skip.each([{ count: 1 }])('object', ({ count, env }, t) => [count.toFixed(), env.length, t.signal])
  it.each([
    [1, 'a'],
    [2, 'b'],
  ])('tuple', (count, text, { env }) => [count.toFixed(), text.toUpperCase(), env])
  it.each([[1, 'a']] as const)('constant', (count, text) => [count.toFixed(), text.toUpperCase()])
  it.each(['a'])('value', (text, done) => done(text.length))
  describe.each([{ port: 1 }])('block', ({ port }) => it(port.toFixed()))

  // @ts-expect-error
  it.each([{ count: 1 }])('wrong key type', ({ count }) => count.toUpperCase())
  // @ts-expect-error
  it('wrong property', { exclusive: 'file' }, () => {})
})

runTests([class {}], { fixtures: { a: 1, b: ({ a }) => a, c: fixture(() => 1) } }).then(
  ({ ok }) => ok satisfies boolean,
)
// @ts-expect-error
runTests([], { filtre: 'smoke' })
