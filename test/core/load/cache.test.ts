import assert from 'node:assert/strict'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { each } from 'staf'
import { project, stafBin, suite } from '../../support/project'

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

const entriesIn = (cache) =>
  readdirSync(cache)
    .filter((name) => name.endsWith('.js'))
    .map((name) => `${cache}/${name}`)
const compiledSize = (cache) => entriesIn(cache).reduce((sum, file) => sum + readFileSync(file).length, 0)

export class CacheTest {
  async coldCachedAndBytecodeRunsAgreeAndNoneIsStale() {
    const { run, write, at } = project({ ...many, 'tsconfig.json': '{ "compilerOptions": { "strict": true } }' })
    const cache = at('node_modules/.cache/staf')
    const entries = () => entriesIn(cache)
    const size = () => compiledSize(cache)

    assert.deepEqual(firstLines(await run()), expected('old'))
    // The first files were compiled as they loaded, and the last ahead: the code must be the same.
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

  @each([
    { label: 'STAF_PLAIN_LOADER is set', preload: '', env: { STAF_PLAIN_LOADER: '1' } },
    {
      label: "Node's _compile is another",
      preload: `const { prototype } = require('node:module'), { _compile } = prototype
        prototype._compile = function (code, file) { return _compile.call(this, code, file) }`,
    },
  ])
  async theSpeedLayerStandsAsideWhen({ preload, env = {} }) {
    const { run, at } = project({ 'preload.cjs': preload, 'test/t1.test.ts': numbered(1, 'old') })
    const options = { env, command: ['--require', at('preload.cjs'), stafBin] }
    const sizes = []
    for (const _ of ['cold', 'cached']) {
      assert.deepEqual(
        firstLines(await run([], options)).map((line) => line.replace(/:\d+$/, '')),
        ['old,t1.test.ts,package.json t1.test.ts:5'],
      )
      sizes.push(compiledSize(at('node_modules/.cache/staf')))
    }
    // No bytecode was added to the entry.
    assert.equal(sizes[1], sizes[0])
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
