import assert from 'node:assert/strict'
import { causeOf } from '../../src/report/text/causes'
import { headline } from '../../src/report/text/error-text'

const error = (message, more = {}) => ({ name: 'Error', message, stack: '', ...more })
const causesOf = (make) => new Set([401, 404, 500].map((status) => causeOf(make(status), '/').key)).size

export class CausesTest {
  async aCallLogsTriesAndADaysNameMakeNoOtherCause() {
    const keyOf = (message) => causeOf(error(message), '/').key
    const click = (role, tries) =>
      `locator.click: Timeout 900ms exceeded.\nCall log:\n  - waiting for getByRole('${role}')\n${'  - retrying click action\n'.repeat(tries)}`
    assert.equal(keyOf(click('button', 0)), keyOf(click('button', 3)))
    assert.notEqual(keyOf(click('button', 3)), keyOf(click('link', 3)))
    const expired = (date) => `expired on ${date.toUTCString()}, or ${date.toDateString()}`
    assert.equal(keyOf(expired(new Date(0))), keyOf(expired(new Date(5e9))))
  }

  async anHttpStatusMakesACauseOfItsOwn() {
    for (const text of [
      'Request failed with status code N',
      'GET /orders/17: N',
      'expected 200 "OK", got N "Nope"',
      'Expected values to be strictly equal:\n\nN !== 200',
      'expect(received).toBe(expected)\n\nExpected: 200\nReceived: N',
      'order 17 got N',
      'the api said {"status":N}',
      'HTTP N',
    ]) {
      assert.equal(
        causesOf((status) => error(text.replace(/\bN\b/, status))),
        3,
        text,
      )
    }
    assert.equal(
      causesOf((status) => error('refused', { fields: { status } })),
      3,
    )
  }

  async otherNumbersDoNot() {
    for (const text of [
      'order N is missing',
      'GET /orders/N failed',
      'the request took N ms',
      'http://127.0.0.1:N is down',
      'N !== 17',
    ]) {
      assert.equal(
        causesOf((number) => error(text.replace(/\bN\b/, number))),
        1,
        text,
      )
    }
  }

  async aHeadingIsTheFirstLine() {
    const headings = [
      'expect(locator).toHaveText(expected) failed\n\nLocator: h1\nExpected: "a"\nReceived: "b"',
      'Expected values to be strictly deep-equal:\n+ actual - expected\n\n+ 1\n- 2',
      '\nExpected values to be strictly equal:\n\n1 !== 2\n',
    ].map((message) => headline(error(message)))
    assert.deepEqual(headings, [
      'Error: expect(locator).toHaveText(expected) failed',
      'Error: Expected values to be strictly deep-equal',
      'Error: Expected values to be strictly equal: 1 !== 2',
    ])
  }
}
