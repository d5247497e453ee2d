import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import fc from 'fast-check'
import { timeout } from 'staf'
import { plainText } from '../../src/base/values/plain-text'
import { createJunitReporter } from '../../src/report/formats/junit'
import { config, project, suite } from '../support/project'
import { attempt, awkwardText, eventsOf, failingWith, render } from './replay'

/** Asks xmllint, which also refuses a document that is not well formed. */
const reader = (xml) => (expression) =>
  execFileSync('xmllint', ['--xpath', expression, '-'], { input: xml, encoding: 'utf8' }).replace(/\n$/, '')

/** The names of a case's child elements, apart from properties and output. */
function resultsOf(xpath, name) {
  const children = `//testcase[@name="${name}"]/*[not(self::properties or starts-with(name(), "system-"))]`
  return xpath(`normalize-space(concat(${[1, 2, 3].map((index) => `name(${children}[${index}]), " "`)}))`)
}

const totalsOf = (xpath) => xpath('concat(/*/@tests, " ", /*/@failures, " ", /*/@errors, " ", /*/@skipped)')

@timeout('2m')
export class JunitTest {
  async writesOneCaseForEachTestAndRetriesAsSurefireDoes() {
    const { staf, read } = project({
      'test/bad.test.ts': 'throw new RangeError("no such region")',
      'test/shop.test.ts': suite(`@retries(2) export class Shop {
        @tag('smoke', 'web') @property('owner', 'pay') async fine() { console.log('a ]]> b ]]> c') }
        @test async wobbly(_, t) { assert.notEqual(t.attempt, 1); if (t.attempt === 2) throw new Error('503') }
        @test async wrong(_, t) { t.attach('reply', 'body'); if (t.attempt === 3) throw new Error('503'); assert.fail('total ' + t.attempt) }
        @retries(0) async crashes() { throw new TypeError('\\x1b[31mboom\\x1b[0m') }
        @skip('no printer') async prints() {}
        @quarantine('bank is down') async refunds() { assert.fail('declined') }
      }`),
    })
    assert.equal((await staf(['--reporter', 'junit=out/deep/junit.xml'])).exit, 1)
    const xpath = reader(read('out/deep/junit.xml'))
    assert.equal(totalsOf(xpath), '7 1 2 2')
    const names = ['fine', 'wobbly', 'wrong', 'crashes', 'prints', 'refunds', 'Error in test/bad.test.ts']
    assert.deepEqual(
      names.map((name) => resultsOf(xpath, name)),
      ['', 'flakyFailure flakyFailure', 'failure rerunFailure rerunError', 'error', 'skipped', 'skipped', 'error'],
    )
    const of = (name, path) => xpath(`string(//testcase[@name="${name}"]/${path})`)
    assert.equal(xpath('count(//*[starts-with(name(), "flaky") or starts-with(name(), "rerun")]/stackTrace)'), '4')
    assert.deepEqual([of('fine', '@classname'), of('fine', '@file')], ['test.shop.test.Shop', 'test/shop.test.ts'])
    assert.match(of('fine', '@time'), /^\d+(\.\d+)?$/)
    assert.equal(of('fine', '*/property[@name="tags"]/@value'), 'smoke, web')
    assert.equal(of('fine', '*/property[@name="owner"]/@value'), 'pay')
    assert.equal(of('fine', 'system-out'), 'a ]]> b ]]> c\n')
    assert.match(of('wrong', 'failure'), /^AssertionError: total 1\n +at .*test\/shop\.test\.ts:5:\d+\)$/)
    assert.equal(read(/^\[\[ATTACHMENT\|(.*)\]\]$/m.exec(of('wrong', 'system-out'))?.[1]), 'body')
    assert.deepEqual([of('crashes', 'error/@message'), of('crashes', 'error/@type')], ['boom', 'TypeError'])
    assert.equal(of('prints', 'skipped/@message'), 'no printer')
    assert.equal(of('refunds', 'skipped/@message'), 'quarantined: bank is down')
    assert.match(of('Error in test/bad.test.ts', 'error'), /no such region/)
  }

  async cutsTheOutputOfPassedTestsToStayUnderTheLimitOfGitLab() {
    const stdout = `start${'<é>'.repeat(20_000)}end`
    const passed = Array.from({ length: 200 }, (_, n) => ({ name: `t${n}`, attempts: [attempt('passed', { stdout })] }))
    const warnings = []
    const terminal = { writeError: (text) => warnings.push(text) }
    const tests = [...passed, { name: 'fails', attempts: [attempt('failed', { stdout })] }]
    const xml = render(createJunitReporter, eventsOf(tests), { terminal })
    assert.ok(Buffer.byteLength(xml) < 30e6)
    assert.equal(xml.match(/characters left out/g).length, 200)
    assert.equal(xml.match(/end<\/system-out>/g).length, 201)
    assert.match(warnings.join(), /only a part of the tests' output/)
  }

  async ordersRetriesAsTheSchemaOfSurefireDoes() {
    const tests = Object.entries({
      broke: ['broken', 'broken', 'failed'],
      failed: ['failed', 'broken', 'failed'],
      wobbly: ['broken', 'failed', 'passed'],
    }).map(([name, statuses]) => ({ name, attempts: statuses.map((status) => attempt(status)) }))
    const xpath = reader(render(createJunitReporter, eventsOf(tests)))
    assert.deepEqual(
      tests.map(({ name }) => resultsOf(xpath, name)),
      ['rerunFailure error rerunError', 'failure rerunFailure rerunError', 'flakyFailure flakyFailure'],
    )
  }

  async isStrictWhereTheConfigAsksAndStartsFilesAtTheCheckoutOfGitLab() {
    const { staf, read, dir } = project({
      'e2e/staf.config.ts': config(`projects: { de: {}, fr: {} },
        reporters: [['junit', { file: 'strict.xml', strict: true }], ['junit', { file: 'full.xml' }]]`),
      'e2e/test/a.test.ts': suite(`export class A { @tag('smoke') a(_, t) { t.properties.key = 'QA-1' } }`),
    })
    await staf(['--reporter', 'junit=flag.xml'], { cwd: 'e2e', env: { CI_PROJECT_DIR: dir } })
    await staf(['report', '--reporter', 'junit=later.xml'], { cwd: 'e2e' })
    const extras = (name) => reader(read(`e2e/${name}.xml`))('count(/*/@skipped | //testcase/@file | //properties)')
    assert.deepEqual(['strict', 'flag', 'later', 'full'].map(extras), ['0', '0', '0', '5'])
    const second = '//testsuite[2]'
    assert.equal(
      reader(read('e2e/full.xml'))(
        `concat(${second}/@name, " ", ${second}/*/@name, " ", ${second}/*/@file, " ", ${second}//property[@name="key"]/@value)`,
      ),
      'test/a.test.ts@fr a@fr e2e/test/a.test.ts QA-1',
    )
  }

  async staysWellFormedWhateverTheText() {
    const texts = fc.sample(awkwardText, { seed: 1, numRuns: 300 })
    const xpath = reader(render(createJunitReporter, eventsOf(texts.map(failingWith))))
    assert.equal(xpath('concat(count(//testcase), " ", count(//failure), " ", count(//rerunFailure))'), '300 300 300')

    const all = `[${texts.join('')}]`
    const one = reader(render(createJunitReporter, eventsOf([failingWith(all)])))
    assert.equal(one('string(//testcase/system-err)'), plainText(all))
  }

  async numbersCasesThatWouldShareAName() {
    const tests = ['a', 'a (2)', 'a', 'a\n', 'a '].map((name) => ({ name, attempts: [attempt('passed')] }))
    const xml = render(createJunitReporter, eventsOf(tests))
    const names = [...xml.matchAll(/<testcase .*? name="(.*?)"/g)].map((match) => match[1])
    assert.deepEqual(names, ['a', 'a (2)', 'a (3)', 'a ', 'a  (2)'])
  }

  async isRedWheneverTheRunIs() {
    const flaky = [{ name: 'a', attempts: [attempt('broken'), attempt('passed')] }]
    const strict = eventsOf(flaky, { info: { failOnFlaky: true }, end: { exitCode: 1 } })
    assert.equal(resultsOf(reader(render(createJunitReporter, strict)), 'a'), 'failure flakyFailure')

    const stopped = eventsOf([{ name: 'a', attempts: [] }], { end: { exitCode: 130, stopReason: 'interrupted' } })
    const xpath = reader(render(createJunitReporter, stopped))
    assert.equal(totalsOf(xpath), '2 0 1 1')
    assert.equal(
      xpath('string(//error/@message)'),
      'The run ended with exit code 130: interrupted. 1 test did not run.',
    )
  }
}
