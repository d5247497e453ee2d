import assert from 'node:assert/strict'
import fc from 'fast-check'
import { processMask } from '../../../src/base/values/mask'
import { SecretSet } from '../../../src/base/values/secrets/secret-set'
import { parseFilter } from '../../../src/core/plan/filter/filter'

const tests = {
  login: { testName: 'Logs in', tags: ['Smoke', 'team:web'], priority: 1, type: 'positive', owner: 'b c', level: 'P2' },
  search: { testName: 'searches', tags: ['smoke', '@slow'], priority: '10', timeout: '2m', level: 'P10' },
  refund: { testName: 'refunds (all)', tags: ['smoke2', 'needs db'], priority: 2, owner: ['a', 'z'], wip: true },
  plain: { testName: 'plain', wip: false, route: '/cart', timeout: 500, version: '1.1' },
}
const chosen = (filter) =>
  Object.keys(tests)
    .filter((name) => parseFilter(filter).matches(tests[name]))
    .join(' ')
const expectChosen = (table) => {
  for (const [filter, names] of Object.entries(table)) assert.equal(chosen(filter), names, filter)
}
const mistake = (filter) => {
  try {
    parseFilter(filter)
  } catch (error: any) {
    assert.equal(error.name, 'UsageError', error.stack)
    return error.message
  }
  return assert.fail(`${filter} parsed`)
}
const seeded = { seed: 20, numRuns: 300 }

export class FilterTest {
  async matchesWholeTagsAndTrueProperties() {
    expectChosen({
      smoke: 'login search',
      '@SMOKE': 'login search',
      smok: '',
      slow: 'search',
      'team:web': 'login',
      "'needs db'": 'refund',
      '@wip': 'refund',
      priority: '',
      'tags = @Smoke2': 'refund',
      '  ': 'login search refund plain',
    })
  }

  async bindsNotThenAndThenOr() {
    expectChosen({
      'smoke and not (slow or @wip)': 'login',
      'wip or smoke and slow': 'search refund',
      '(wip || smoke) && !slow': 'login refund',
      'NOT smoke AND NOT wip': 'plain',
      'not priority = 1': 'search refund plain',
    })
  }

  async comparesProperties() {
    expectChosen({
      'type = positive': 'login',
      'type==Positive': '',
      'type != positive': 'search refund plain',
      'priority <= 2': 'login refund',
      'priority > 2': 'search',
      'priority = 2.0': 'refund',
      'priority < high': '',
      'version = 1.10': '',
      'timeout >= 30s': 'search',
      'level < P3': 'login',
      'wip = false': 'plain',
      'route = /cart': 'plain',
      "owner in (a, 'b c')": 'login refund',
      'owner not in (z)': 'login search plain',
    })
  }

  async matchesPatternsAndText() {
    expectChosen({
      'testName ~ /^logs/i': 'login',
      'testName ~ /s/g': 'login search refund',
      'testName !~ /s/': 'plain',
      'route ~ /[/]c|x y/': 'plain',
      "testName ~ '(ALL)'": 'refund',
      'missing ~ /undefined/': '',
    })
  }

  async readsOnlyOwnProperties() {
    expectChosen({ constructor: '', 'toString ~ /./': '', '__proto__ = x': '' })
  }

  async survivesAnyPropertyValue() {
    const loop: unknown[] = ['x']
    loop.push(loop)
    const odd = {
      loop,
      big: 2n ** 64n,
      symbol: Symbol('x'),
      bare: Object.create(null),
      tags: new Set([Symbol('x'), 7]),
      get angry() {
        throw new Error('no')
      },
    }
    assert.ok(parseFilter('loop = x and big = 18446744073709551616 and big > 5 and 7').matches(odd))
    const none = parseFilter('symbol ~ /x/ or bare = x or bare < 1 or angry or angry = x')
    assert.equal(none.matches(odd), false)
    assert.equal(none.warnings([odd]).length, 4)
  }

  async warnsOfNamesThatNoTestHas() {
    const filter = parseFilter('smoek or smoek or wip or slow or not ownr = a or tags in (slwo) or priority or zzzzzz')
    assert.deepEqual(filter.warnings(Object.values(tests).values()), [
      'No test has the tag or property "smoek". Did you mean "smoke"?',
      'No test has the property "ownr". Did you mean "owner"?',
      'No test has the tag "slwo". Did you mean "slow"?',
      'No test has the tag "priority". To compare the property, write: priority = VALUE.',
      'No test has the tag or property "zzzzzz".',
    ])
  }

  async masksTheExcerptBeforeItIsCut() {
    const secret = 'k9Zq-long-secret-value-7Hx2'
    const { mask } = processMask()
    processMask().mask = SecretSet.of([['KEY', secret]]).mask
    try {
      for (let length = 20; length < 50; length++) {
        const padding = 'x'.repeat(length)
        for (const filter of [`${secret} or ${padding} &`, `& ${padding} or ${secret}`])
          assert.doesNotMatch(mistake(filter), /k9Z|Hx2/)
      }
      assert.match(mistake(`${secret} &`), /position 29: .*\n {2}\[secret KEY] &\n {15}\^$/)
    } finally {
      processMask().mask = mask
    }
  }

  async pointsAtAMistake() {
    assert.equal(
      mistake('smoke and (slow'),
      'The filter does not parse at position 11: this "(" is never closed. Add a ")".\n  smoke and (slow\n            ^',
    )
    const table = {
      'smoke and (': /position 12: expected a tag or a property, but found the end/,
      'smoke slow': /position 7: expected "and" or "or"/,
      'smoke, slow': /Use "or"/,
      'smoke & slow': /Did you mean "and"/,
      'a === 1': /Did you mean "="/,
      'a =~ /x/': /Did you mean "~"/,
      'a)': /closes nothing/,
      'a = and b': /position 5: expected a value/,
      "a = 'b": /position 5: this quote is never closed/,
      'a in b': /list in round brackets/,
      'a in (b c)': /expected "," or "\)"/,
      'a ~ /(/': /position 5: this is no regular expression/,
      'a ~ /x': /pattern is never closed/,
      'process.exit(3)': /position 13/,
    }
    for (const [filter, message] of Object.entries(table)) assert.match(mistake(filter), message)
  }

  async enforcesItsLimits() {
    const nested = (depth) => `${'('.repeat(depth)}smoke${')'.repeat(depth)}`
    assert.equal(chosen(nested(50)), 'login search')
    assert.match(mistake(nested(51)), /limit of 50 levels/)
    assert.match(mistake(`${'!'.repeat(9000)}a`), /limit of 50 levels/)
    assert.equal(chosen(`${'a or '.repeat(1999)}@slow`), 'search')
    assert.match(mistake('a'.repeat(10_001)), /limit is 10000/)
    assert.ok(mistake(`${'a or '.repeat(900)}) ${'b '.repeat(900)}`).length < 400)
  }

  async agreesWithBooleanLogic() {
    const names = ['a', 'b', 'c']
    const wrap = (part, level) => (part.level < level ? `(${part.text})` : part.text)
    const { tree } = fc.letrec<any>((tie) => ({
      tree: fc.oneof(
        { maxDepth: 5 },
        fc.constantFrom(...names).map((name) => ({ level: 3, text: name, holds: (tags) => tags.includes(name) })),
        fc
          .tuple(fc.constantFrom('not ', '!'), tie('tree'))
          .map(([word, x]) => ({ level: 3, text: word + wrap(x, 3), holds: (tags) => !x.holds(tags) })),
        fc.tuple(tie('tree'), fc.constantFrom(' and ', '&&'), tie('tree')).map(([x, word, y]) => ({
          level: 2,
          text: wrap(x, 2) + word + wrap(y, 2),
          holds: (tags) => x.holds(tags) && y.holds(tags),
        })),
        fc.tuple(tie('tree'), fc.constantFrom(' or ', '||'), tie('tree')).map(([x, word, y]) => ({
          level: 1,
          text: x.text + word + y.text,
          holds: (tags) => x.holds(tags) || y.holds(tags),
        })),
      ),
    }))
    const agrees = ({ text, holds }, tags) => assert.equal(parseFilter(text).matches({ tags }), holds(tags))
    fc.assert(fc.property(tree, fc.subarray(names), agrees), seeded)
  }

  async findsAnyQuotedValue() {
    const finds = (value) => {
      const filter = parseFilter(`owner = '${value.replace(/['\\]/g, '\\$&')}'`)
      return filter.matches({ owner: value }) && !filter.matches({ owner: `${value}x` })
    }
    fc.assert(fc.property(fc.oneof(fc.string(), fc.string({ unit: 'binary' })), finds), seeded)
  }

  async parsesOrRefusesAnyText() {
    const piece = fc.constantFrom(...'a b 1 ( ) , ! = < > ~ & | / \\ [ \' " @ not in and or'.split(' '), ' ')
    const value = fc.anything({ withBigInt: true, withSet: true, withNullPrototype: true })
    const parsesOrRefuses = (pieces, a) => {
      let filter
      try {
        filter = parseFilter(pieces.join(''))
      } catch {
        return assert.match(mistake(pieces.join('')), /position \d+: (?!.*undefined).*\n.*\n +\^$/)
      }
      assert.equal(typeof filter.matches({ a, tags: a }), 'boolean')
    }
    fc.assert(fc.property(fc.array(piece, { maxLength: 6 }), value, parsesOrRefuses), { ...seeded, numRuns: 2000 })
  }
}
