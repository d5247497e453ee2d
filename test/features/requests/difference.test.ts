import assert from 'node:assert/strict'
import fc from 'fast-check'
import { each } from 'staf'
import { describeDifference, differenceBetween } from '../../../src/features/requests/attempt-difference'
import { endpointKey, foldIds } from '../../../src/features/requests/endpoints'
import { beginRequest, MAX_REQUESTS, RequestLog } from '../../../src/features/requests/request-log'
import { requestsOf } from './notation'

const sentences = (failed, passed, more = {}) =>
  describeDifference(
    differenceBetween(
      { steps: [], requests: requestsOf(failed) },
      { steps: [], requests: requestsOf(passed), ...more },
    ),
  )
    .join(' ')
    .replaceAll('GET http://shop.test', '')

const step = (title, status = 'passed', ...steps) => ({ title, status, duration: 1, steps }) as any
const answer = (path, failed, passed) => `${path}: ${failed} in the failed attempt, ${passed} in the passing one.`

export class DifferenceTest {
  @each([
    {
      name: 'the first changed answer',
      failed: '/a 200, /b 302, /c 401',
      passed: '/a 200, /b 200, /c 200',
      said: answer('/b', 302, 200),
    },
    { name: 'other ids', failed: '/orders/1 500', passed: '/orders/2 200', said: answer('/orders/1', 500, 200) },
    { name: 'an expected 404', failed: '/a 404, /b 500', passed: '/a 404, /b 200', said: answer('/b', 500, 200) },
    { name: 'polling', failed: '/a 503, /a 503', passed: '/a 503, /a 200', said: answer('/a', 503, 200) },
    {
      name: 'set-up of the first attempt',
      failed: '/login 200, /a EPIPE',
      passed: '/a 200',
      said: answer('/a', 'EPIPE', 200),
    },
    { name: 'a dropped sibling', failed: '/a aborted, /b 503', passed: '/a 200, /b 200', said: answer('/b', 503, 200) },
    { name: 'no answer', failed: '/a unanswered 900', passed: '/a 200', said: answer('/a', 'unanswered', 200) },
    { name: 'a request that had just begun', failed: '/a unanswered 5', passed: '/a 200', said: '' },
    { name: 'a cache', failed: '/a 304', passed: '/a 200', said: '' },
    {
      name: 'a slow answer',
      failed: '/first 200 400, /a 200 2000',
      passed: '/first 200, /a 200',
      said: '/a took 2 s in the failed attempt, 10 ms in the passing one.',
    },
    {
      name: 'test data',
      failed: '/u/u-09045d59 503',
      passed: '/u/u-a842d654 204',
      said: answer('/u/u-09045d59', 503, 204),
    },
    {
      name: 'names as test data',
      failed: '/users/ann 503',
      passed: '/users/bob 204',
      said: answer('/users/ann', 503, '204').replace(/.$/, ', for http://shop.test/users/bob.'),
    },
    { name: 'test data alone', failed: '/users/ann 200, /users/cy 200', passed: '/users/bob 200', said: '' },
    {
      name: 'another call',
      failed: '/api/undo 500',
      passed: '/api/pay 200',
      said: answer('/api/undo', 500, 'not requested'),
    },
    { name: 'a 404 too early', failed: '/a 404', passed: '/a 200, /a 404', said: answer('/a', 404, 200) },
    { name: 'an extra request', failed: '/a 500', passed: '', said: answer('/a', 500, 'not requested') },
    { name: 'a missing request', failed: '/a 200', passed: '/a 200, /b 201', said: answer('/b', 'not requested', 201) },
  ])
  namesTheRequest({ failed, passed, said }) {
    assert.equal(sentences(failed, passed), said)
  }

  claimsNothingOfRequestsThatWereLeftOut() {
    assert.equal(sentences('/a 200, /b 200', '/a 200', { requestsLeftOut: 5 }), '')
  }

  findsNoDifferenceInAnotherOrder() {
    const request = fc
      .tuple(fc.constantFrom('/a', '/b', '/c/1'), fc.constantFrom(200, 404, 'EPIPE'))
      .map((each) => each.join(' '))
    const same = (list) => sentences(list.join(', '), list.toSorted().join(', ')) === ''
    fc.assert(fc.property(fc.array(request), same), { seed: 17 })
  }

  namesTheInnermostStepThatFailed() {
    const differ = (failed, passed) => differenceBetween({ steps: failed }, { steps: passed }).step
    const caught = step('try', 'failed')
    assert.deepEqual(
      differ(
        [caught, step('order 1', 'failed', step('pay', 'failed'))],
        [caught, step('order 2', 'passed', step('pay'))],
      ),
      {
        kind: 'status',
        titles: ['order 1', 'pay'],
      },
    )
    assert.deepEqual(differ([step('a')], [step('a'), step('b')]), { kind: 'onlyPassed', titles: ['b'] })
    assert.equal(differ([caught], [caught]), undefined)
  }

  foldsIdsAndKeepsNames() {
    const ids =
      '7 2026-03-01 123e4567-e89b-12d3-a456-426614174000 9fceb02 order-17 cus_NffrFeUfNV2Hib4 01ARZ3NDEKTSV4RRFFQ69G5FAV a%40b.com'
    for (const id of ids.split(' ')) assert.equal(foldIds(`http://h1:80/a/${id}/b`), 'http://h1:80/a/:id/b', id)
    for (const name of 'v2 v1beta1 oauth2 s3 i18n sha256 2fa feedface GetOAuth2Token index.html recommendations'.split(
      ' ',
    ))
      assert.equal(foldIds(`http://h/${name}`), `http://h/${name}`)
    assert.equal(foldIds('http://h/17.json'), 'http://h/:id.json')
    const key = (port) => endpointKey({ method: 'GET', url: `http://127.0.0.1:${port}/a` })
    assert.deepEqual([key(40001) === key(51002), key(3000) === key(3001)], [true, false])
  }

  keepsFailuresFirstWithinTheLimit() {
    const keepsThem = (total, failing: number[]) => {
      const owner: any = { stage: { phase: 'body' }, requests: new RequestLog() }
      const failsLate = beginRequest(owner, 'GET', 'http://h/late')
      for (let index = 0; index < total; index++) {
        const request = beginRequest(owner, 'GET', `http://h/${index}`)
        request.respond(failing.includes(index) ? 500 : 200)
        request.end()
        request.duration = index === 150 ? 9000 : 1
      }
      failsLate.end('EPIPE')
      const { requests, requestsLeftOut = 0 } = owner.requests.records((text) => text)
      const kept = requests.map(({ url }) => url.slice(9))
      assert.deepEqual([kept.length, kept.length + requestsLeftOut], [Math.min(MAX_REQUESTS, total + 1), total + 1])
      for (const index of [...failing, 0, 150, total - 1])
        assert.ok(index >= total || kept.includes(`${index}`), `${index}`)
      assert.deepEqual(kept, ['late', ...kept.slice(1).toSorted((a, b) => a - b)])
    }
    const failing = fc.array(fc.nat(3000), { maxLength: 80, size: 'max' })
    fc.assert(fc.property(fc.integer({ min: 1, max: 3000 }), failing, keepsThem), { seed: 17, numRuns: 30 })
  }
}
