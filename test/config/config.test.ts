import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project } from '../support/project'

const showsVars = `export class A { async one({ env, vars }) { trace(env, JSON.stringify(vars)) } }`
const settings = `{ testPath: 'e2e', vars: { a: 1 } }`

export class ConfigTest {
  @each([
    { label: 'mts', files: { 'staf.config.mts': `export default ${settings}` } },
    { label: 'cts', files: { 'staf.config.cts': `module.exports = ${settings}` } },
    { label: 'js', files: { 'staf.config.js': `module.exports = ${settings}` } },
    { label: 'mjs', files: { 'staf.config.mjs': `export default ${settings}` } },
    { label: 'cjs', files: { 'staf.config.cjs': `module.exports = ${settings}` } },
    { label: '.config', files: { '.config/stafrc.ts': `export default ${settings}` } },
    { label: 'yaml', files: { '.config/stafrc.yml': 'testPath: e2e\nvars:\n  a: 1\n' } },
    {
      label: 'package.json',
      cwd: '.',
      files: { 'package.json': '\ufeff{\r\n"staf": { "testPath": "e2e", "vars": { "a": 1 } } }\r\n' },
    },
  ])
  async isFoundInOrAboveTheWorkingDirectory({ files, cwd = 'e2e' }) {
    const got = await project({ ...files, 'e2e/a.test.ts': showsVars }).run([], { cwd })
    assert.deepEqual([got.trace, got.report.tests[0].id], [['default {"a":1}'], 'e2e/a.test.ts::A::one'])
  }

  @each([
    {
      label: 'keys on exports',
      word: 'conf',
      file: 'conf.js',
      code: `exports.testPath = 'e2e'; exports.vars = { a: 1 }`,
    },
    { label: 'named like a test', word: 'staf.e2e.ts', code: `const it = ${settings}; export { it as default }` },
  ])
  async isKnownOnTheCommandLineByWhatItExports({ word, file = word, code }) {
    const got = await project({ [file]: code, 'e2e/a.test.ts': showsVars }).staf([word])
    assert.deepEqual(got.trace, ['default {"a":1}'])
  }

  async theUsualNameInDotConfigHasTheProjectAsItsRootUnlessItIsNamed() {
    const site = project({
      '.env': 'A=1',
      '.config/staf.config.ts': `export default { testPath: process.env.A ? 'e2e' : '../e2e', vars: { a: process.env.A } }`,
      'e2e/a.test.ts': `export class A { async one({ vars }) { throw new Error('a is ' + vars.a) } }`,
    })
    const found = await site.staf(['--workers', '1'], { cwd: 'e2e' })
    assert.match(found.output, /a is 1\n.*Run it again: npx staf (e2e\/)?a\.test\.ts::A::one/s)
    const named = await site.run(['-c', '.config/staf.config.ts'])
    assert.deepEqual([named.report.tests[0].id, site.exists('.staf')], ['../e2e/a.test.ts::A::one', true])
  }

  async theShortcutForTheWorkingDirectoryGivesWhatTheSearchGives() {
    const rivals = { 'package.json': '{ "staf": {} }', 'staf.config.js': 'throw 1', '.config/stafrc.ts': 'throw 2' }
    const { staf } = project({
      ...rivals,
      '.env': 'A=1',
      'staf.config.ts': config(`testPath: 'e2e', vars: { a: process.env.A as string }`),
      'e2e/a.test.ts': showsVars,
    })
    for (const cwd of ['.', 'e2e']) assert.deepEqual((await staf([], { cwd })).trace, ['default {"a":"1"}'])
  }

  async environmentsMergeObjectsDeeplyAndRealVariablesWin() {
    const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le')
    const { staf } = project({
      '.env': utf16('A=common\r\nB=common\r\nC=common\r\n'),
      '.env.ci': "\ufeffexport B='own # text'\r\nC=own # comment\r\n",
      'staf.config.ts': config(
        `vars: { deep: { kept: 1, list: [1, 2] }, from: [A, B, C] }, environments: { ci: { vars: { deep: { list: [3] } } } }`,
        'const { A, B, C } = process.env',
      ),
      'test/a.test.ts': showsVars,
    })
    const got = await staf(['-e', 'ci'], { env: { C: 'real', STAF_ENV: 'other' } })
    assert.deepEqual(got.trace, ['ci {"deep":{"kept":1,"list":[3]},"from":["common","own # text","real"]}'])
  }

  async eachMistakeNamesItsCauseAndExitsWithTwo() {
    const { staf, write } = project({ 'test/a.test.ts': showsVars })
    const mistakes = {
      'threadCont: 2': /staf\.config\.ts: .*"threadCont".*Did you mean "threadCount"/,
      "threadCount: '2'": /threadCount: expected a whole number/,
      "timeout: '3 weeks'": /timeout: expected milliseconds/,
      'retries: { cuont: 1 }': /retries.*"cuont".*Did you mean "count"/,
      "reporters: ['junt']": /unknown reporter "junt"\. Did you mean "junit"/,
      'environments: { ci: { worker: 1 } }': /environments\.ci.*"worker"/,
      "filter: 'a and ('": /a and \(/,
      "testPath: 'tests'": /testPath "tests" does not exist.*Did you mean "test"/,
      "ignore: ['drafts', '!drafts/a.ts']": /ignore: .*no "!" in front/,
      'schedule: () => ({})': /schedule must return an array/,
      'schedule: () => [1]': /schedule: expected a test/,
      "reporters: [['junit', { file: 'package.json/a.xml' }]]": /Cannot write the junit report/,
    }
    for (const [keys, message] of Object.entries(mistakes)) {
      write({ 'staf.config.ts': config(keys) })
      const got = await staf()
      assert.deepEqual([keys, got.exit, got.trace], [keys, 2, []])
      assert.match(got.output, message)
      assert.doesNotMatch(got.output, /^\s+at /m)
    }
  }

  async anErrorInTheConfigIsShownAsThrown() {
    const got = await project({ 'staf.config.ts': `const a: number = 1\nthrow new RangeError('vault sealed')` }).staf()
    assert.equal(got.exit, 2)
    assert.match(got.stderr, /RangeError: vault sealed\n.*staf\.config\.ts:2/)
  }
}
