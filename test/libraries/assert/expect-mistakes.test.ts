import assert from 'node:assert/strict'
import { config, project } from '../../support/project'

/** Each of these passes under Jest. */
const MISTAKES = [
  `expect(later(false)).toBeTruthy()`,
  `expect(later(1)).not.toEqual(1)`,
  `expect(later({ id: 1 })).not.toEqual(expect.objectContaining({ id: 1 }))`,
  `expect(later(new Error())).not.toBeInstanceOf(Error)`,
  `expect(later({ id: 1 })).not.toHaveProperty('id')`,
  `expect(1).not.toBe(later(1))`,
  `expect([1]).not.toEqual(later([1]))`,
  `expect('a').toContain('a', 'b')`,
  `expect(1).toBe(1, 2)`,
  `expect(1).toBeCloseTo(1, 2, 3)`,
  `expect(() => { throw new TypeError('a') }).toThrow(TypeError, 'b')`,
  `await expect(Promise.reject(new TypeError('a'))).rejects.toThrow(TypeError, /b/)`,
]
const JEST_MISTAKES = [
  ...MISTAKES,
  `expect('a').toEqual(expect.stringContaining('a', 'b'))`,
  `expect('b').toEqual(expect.not.stringContaining('a', 'b'))`,
]
const PAGE_MISTAKES = [...MISTAKES, `await expect({}).toBeChecked(false)`, `await expect({}).toHaveText('a', 'b')`]

const CORRECT = `const p = Object.assign(later(1), { pid: 7 })
  expect(p).toBe(p); expect(p).not.toBe(later(1)); expect(p).toBeInstanceOf(Promise); expect([p]).toContain(p)
  expect(p).toEqual(expect.any(Promise)); expect(p).toHaveProperty('then'); expect(p).toMatchObject({ pid: 7 })
  await expect(p).resolves.toBe(1); expect(1).toBe(1, 'why'); ['a', 'b'].forEach(expect('ab').toContain)
  expect(['a']).toEqual(['a'].map(expect.stringContaining))`

const file = (from, bodies) => `${from ? `import { expect } from '${from}'` : ''}; const later = async (value) => value
  export class A {\n${bodies.map((body, index) => `async t${index}() { ${body} }`).join('\n')} }`

export class ExpectMistakesTest {
  async throwATypeErrorExceptInTheGlobalExpect() {
    const { run } = project({
      'staf.config.ts': config('globals: true'),
      'test/own.test.ts': file('staf/expect', [...JEST_MISTAKES, `expect(later(1)).toMatchSnapshot()`]),
      'test/page.test.ts': file('staf/playwright', PAGE_MISTAKES),
      'test/global.test.ts': file('', JEST_MISTAKES),
      'test/meant.test.ts': file('staf/expect', [`expect(later()).toBeDefined()`, `expect([1]).toContain(1, 'why')`]),
      'test/right.test.ts': file('staf/expect', [
        CORRECT,
        `expect.extend({ toHaveLastReturnedWith: () => ({ pass: true }) }); expect(1).toHaveLastReturnedWith(1, 2)`,
      ]),
    })
    const { tests, warnings } = (await run(['-u'])).report
    assert.equal(tests.length, 2 * JEST_MISTAKES.length + PAGE_MISTAKES.length + 5)
    for (const { id, file, line, attempts } of tests) {
      const [error] = attempts[0].errors
      if (/own|page/.test(file)) assert.match(`${error?.name} ${error?.message}`, /^TypeError expect/, id)
      else assert.equal(error, undefined, id)
      const isWarned = warnings.some((warning) => warning.startsWith(`${file}:${line}: `))
      assert.equal(isWarned, /global|meant/.test(file), id)
    }
    assert.equal(warnings.length, JEST_MISTAKES.length + 2)
  }
}
