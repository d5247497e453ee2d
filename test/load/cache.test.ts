import assert from 'node:assert/strict'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { project, suite } from '../support/project'

const numbered = (n, word) =>
  suite(`import { basename } from 'node:path'
@tag('t') export class T${n} {
  #word: string = '${word}'
  async fails() { throw new Error([this.#word, basename(__filename), basename(require.resolve('../package.json'))].join()) }
}`)
const many = Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8].map((n) => [`test/t${n}.test.ts`, numbered(n, 'old')]))

const firstLines = ({ report }) =>
  report.tests.map(
    ({ attempts: [{ errors }] }) => `${errors[0].message} ${errors[0].stack.match(/t\d\.test\.ts:\d+:\d+/g)[0]}`,
  )
const expected = (word) =>
  [1, 2, 3, 4, 5, 6, 7, 8].map((n) => `${n === 8 ? word : 'old'},t${n}.test.ts,package.json t${n}.test.ts:5:25`)

export class CacheTest {
  async coldCachedAndBytecodeRunsAgreeAndNoneIsStale() {
    const { run, write, at } = project({ ...many, 'tsconfig.json': '{ "compilerOptions": { "strict": true } }' })
    const cache = at('node_modules/.cache/staf')
    const entries = () =>
      readdirSync(cache)
        .filter((name) => name.endsWith('.js'))
        .map((name) => `${cache}/${name}`)
    const size = () => entries().reduce((sum, file) => sum + readFileSync(file).length, 0)

    assert.deepEqual(firstLines(await run()), expected('old'))
    // The first files went through tsx, and the last were compiled ahead: the code must be the same.
    const codes = entries().map((file) =>
      readFileSync(file, 'utf8')
        .match(/\(\(\)=>\{\n.*/)[0]
        .replace(/([tT])\d/g, '$1'),
    )
    assert.deepEqual([codes.length, new Set(codes).size], [8, 1])

    const withoutBytecode = size()
    assert.deepEqual(firstLines(await run()), expected('old'))
    assert.ok(size() > withoutBytecode)

    // V8 itself would take the old bytecode for a text of the same length.
    write({ 'test/t8.test.ts': numbered(8, 'new') })
    writeFileSync(entries()[0], readFileSync(entries()[0]).subarray(0, -100))
    assert.deepEqual(firstLines(await run()), expected('new'))
  }

  async aFailedAssertOkIsAFailureOnEveryRun() {
    const { run } = project({ 'test/a.test.ts': suite('export class A { fails() { assert.ok(1 > (2 as number)) } }') })
    const quotesTheCall = !process.version.startsWith('v20.')
    for (const cache of ['cold', 'compiled', 'bytecode']) {
      const { outcome, attempts } = (await run()).test('fails')
      assert.equal(outcome, 'failed', cache)
      if (quotesTheCall) assert.match(attempts[0].errors[0].message, /assert.ok\(1 > \(2 as number\)\)/)
    }
  }

  async stacksStayMappedAfterALibraryHasMadeItsOwn() {
    const { run } = project({
      'test/t1.test.ts': `${numbered(1, 'old')}\nError.prepareStackTrace = () => 'mine'; Error.prepareStackTrace = undefined`,
      'test/t2.test.ts': numbered(2, 'old'),
    })
    assert.deepEqual(firstLines(await run()), expected('old').slice(0, 2))
  }
}
