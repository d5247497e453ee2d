import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'
import { typeCheck } from '../../support/type-check'

const RULES = `properties: { tags: { values: ['smoke', 'destructive'] }, priority: { values: [1, 2, 3], required: true }, ticket: { pattern: /^QA-\\d+$/g } }`

export class PropertiesTest {
  async namesEachBrokenRuleAndStartsNoTest() {
    const site = project({
      'staf.config.ts': config(`${RULES}, projects: { a: {}, b: {} }, setup() { trace('setup') }`),
      'test/a.test.ts': suite(`@property('priority', 1) export class A {
        @tag('@Smoke') @property({ ticket: ['QA-1', 'QA-2'], free: {} }) async fine() { trace('fine') }
        @tag('destrutive') async tagged() {}
        @property({ priority: 7, ticket: 'qa1' }) @each([{ n: 1 }, { n: 2 }]) async rows() {} }
        export class B { @property('prority', 1) async lacks() {} }`),
    })
    const { exit, trace, report } = await site.run()
    assert.deepEqual([exit, trace], [1, []])
    const expected = [
      /^test.a.test.ts:4: A.tagged@a has the tag "destrutive".* nearest allowed value is "destructive"/,
      /^test.a.test.ts:5: .* has 7 as its "priority".* nearest allowed value is 3/,
      /^test.a.test.ts:5: .* has "qa1" as its "ticket".* what matches/,
      /^test.a.test.ts:6: B.lacks@a lacks the required property "priority". Is "prority"/,
    ]
    assert.equal(report.errors.length, expected.length)
    for (const [index, pattern] of expected.entries()) assert.match(report.errors[index].message, pattern)

    site.write({ 'staf.config.ts': config("properties: { tags: { value: ['smoke'] } }") })
    assert.match((await site.staf()).stderr, /unknown key "properties.tags.value". Did you mean "values"/)
  }

  async typesTheDecorators() {
    const source = `import { defineConfig, property, tag } from 'staf'
      const config = defineConfig({ ${RULES}, environments: { de: { properties: { tags: { values: ['german'] } } } } })
      declare module 'staf' { interface Register { config: typeof config } }
      tag('smoke', '@destructive', 'german'); property('priority', 1); property('ticket', ['QA-1']); property('free', {})
      property({ priority: [1, 2], other: null }); property(String(1), 1)
      // @ts-expect-error
      tag('destrutive')
      // @ts-expect-error
      property('priority', 4)
      // @ts-expect-error
      property({ priority: '1' })`
    assert.equal(await typeCheck({ 'a.ts': source }), '')
  }
}
