import assert from 'node:assert/strict'
import { project } from '../support/project'
import { typeCheck } from '../support/type-check'

const json = JSON.stringify
const never = `throw new Error('must not load')`

async function initAndRun(files) {
  const made = project(files)
  const init = await made.staf(['init'])
  return { ...(await made.run()), init: init.stdout, config: made.read('staf.config.ts') }
}

export class InitForOtherRunnersTest {
  async mocha() {
    const got = await initAndRun({
      'package.json': json({ scripts: { test: "lint && SHOP=a mocha -R dot -r ts-node/register 'spec/**/*.js'" } }),
      '.mocharc.yml': 'require: ./support/env.js\r\ntimeout: 9000\r\nignore: [spec/data/**]\r\n',
      'support/env.js': `trace('env ' + process.env.SHOP)`,
      'spec/hooks.js': `beforeEach(() => trace('root hook'))`,
      'spec/data/big.js': never,
      'spec/cart/a.js': `describe('a', () => it('adds', function () { trace(this.timeout()) }))`,
    })
    assert.deepEqual([got.exit, got.trace], [0, ['env a', 'root hook', '9000']])
  }

  async theRunnerOfTheTestScriptWinsOverOneThatIsLeftOver() {
    const scripts = { legacy: 'mocha old', test: 'jest && npm run unit', unit: 'mocha --require hooks.js' }
    const got = await initAndRun({
      'package.json': json({ scripts, devDependencies: { mocha: '10' } }),
      'hooks.js': `exports.mochaHooks = { beforeAll() { trace('seeded') } }`,
      'test/a.spec.js': `it('opens', () => trace('opens'))`,
      'old/b.test.js': never,
    })
    assert.deepEqual([got.exit, got.trace], [0, ['seeded', 'opens']])
    assert.match(got.init, /Jest is not installed/)
  }

  async aMochaSuiteWithTestdoubleSeesNoJest() {
    const got = await initAndRun({
      'package.json': json({ scripts: { test: 'mocha' }, devDependencies: { testdouble: '3' } }),
      'test/a.js': `it('looks', () => trace(typeof jest))`,
    })
    assert.deepEqual([got.exit, got.trace], [0, ['undefined']])
  }

  async namesTheBuildThatItsFilesWouldChange() {
    const compilerOptions = { outDir: 'dist' }
    const { stdout } = await project({
      'tsconfig.json': json({ compilerOptions }),
      'tsconfig.build.json': json({ extends: './tsconfig.json', exclude: ['scripts'] }),
      'tsconfig.root.json': json({ compilerOptions: { ...compilerOptions, rootDir: 'src' }, exclude: ['e2e'] }),
      'tsconfig.src.json': json({ compilerOptions, include: ['src'] }),
      'tsconfig.check.json': json({ extends: './tsconfig.build.json', compilerOptions: { noEmit: true } }),
      'tsconfig.broken.json': json({ extends: './gone.json' }),
      'src/main.ts': '',
      'src/app/cart.ts': '',
      'scripts/seed.ts': '',
    }).staf(['init'])
    assert.deepEqual(stdout.match(/^Note: .*/gm), [
      `Note: tsconfig.build.json also compiles staf.config.ts, e2e/example.test.ts, outside src. That would move tsc's output. Add ["staf.config.ts","e2e"] to its "exclude".`,
      `Note: tsconfig.root.json also compiles staf.config.ts, outside src. That would make tsc fail. Add ["staf.config.ts"] to its "exclude".`,
    ])
  }

  async jest() {
    const got = await initAndRun({
      'package.json': json({
        scripts: { test: 'jest', e2e: 'jest --config e2e/jest.json' },
        jest: { rootDir: 'src', testRegex: '\\.spec\\.ts$', clearMocks: true, globalSetup: '<rootDir>/start.js' },
      }),
      'e2e/jest.json': json({ testRegex: 'e2e-spec.ts$' }),
      'e2e/app.e2e-spec.ts': `it('serves', () => trace(process.env.JEST_WORKER_ID && process.env.NODE_ENV))`,
      'src/start.js': `module.exports = async () => trace('started')`,
      'src/main.ts': never,
      'src/a.spec.ts': `const spy = jest.fn(); it.each([1, 2])('clears %i', () => { spy(); expect(spy).toHaveBeenCalledTimes(1) })`,
    })
    assert.deepEqual([got.exit, got.report.summary.passed, got.trace], [0, 3, ['started', 'test']])
  }

  async vitest() {
    const got = await initAndRun({
      'vitest.config.ts': `import { defineConfig } from 'vitest/config'
        export default defineConfig({ test: { include: ['checks/*.ts'], exclude: ['**/old.ts'], globalSetup: 'start.ts' } })`,
      'package.json': json({ scripts: { test: 'vitest run', e2e: 'vitest run --config e2e.mjs' } }),
      'e2e.mjs': `export default { test: { include: ['e2e/*.ts'] } }`,
      'e2e/c.ts': `test('serves', () => {})`,
      'checks/a.ts': `import { test } from 'vitest'\ntest('runs', () => {})`,
      'checks/b.ts': `import { vi } from 'vitest'\nvi.mock('./a')`,
      'checks/old.ts': never,
    })
    assert.deepEqual(
      [got.outcomes, got.report.errors.map(({ file }) => file)],
      [{ runs: 'passed', serves: 'passed' }, ['checks/b.ts']],
    )
    assert.match(got.init, /Found 3 Vitest test files.*Note: globalSetup.*Note: checks\/b\.ts .*mockModule/s)
  }

  async aFilesTestsStayInOneProcess() {
    const block = (n) => `describe('${n}', () => it('counts ${n}', async () => { await sleep(50); trace(++count) }))`
    const made = project({
      'package.json': json({ scripts: { test: 'mocha --parallel --jobs 2' } }),
      'test/a.js': `let count = 0\n${[1, 2, 3, 4].map(block).join('\n')}`,
    })
    await made.staf(['init'])
    const got = await made.staf(['--threads', '2'])
    assert.deepEqual([got.exit, got.trace], [0, ['1', '2', '3', '4']])
  }

  async anEsModuleGetsEveryNameOfACommonJsPackage() {
    const got = await initAndRun({
      'package.json': json({ type: 'module', scripts: { test: 'vitest' } }),
      'node_modules/computed/index.js': `const api = () => 'called'; api.size = 3; module.exports = api`,
      'node_modules/compiled/index.js': `exports.__esModule = true; exports.default = 'inner'`,
      'a.test.ts': `import api, { size } from 'computed'; import inner from 'compiled'
        test('reads', () => trace(api(), size, inner))`,
    })
    assert.deepEqual([got.exit, got.trace], [0, ['called 3 inner']])
  }

  async followsJestsPresetAndNamesWhatItLeavesOut() {
    const site = project({
      'package.json': JSON.stringify({ scripts: { test: 'jest --testTimeout=100' } }),
      'jest.config.json': JSON.stringify({
        preset: 'shared',
        setupFiles: ['./own.js'],
        testEnvironment: './db.js',
        coverageThreshold: {},
      }),
      'node_modules/shared/jest-preset.js': `module.exports = { testMatch: ['**/*.it.js'], setupFiles: ['dotenv/config'] }`,
      'test/a.it.js': '',
    })
    const { output } = await site.staf(['init'])
    assert.match(
      site.read('staf.config.ts'),
      /testPath: '\*\*\/\*\.it\.js'.*setupFiles: \['dotenv\/config', 'own\.js'\]/s,
    )
    assert.match(output, /environment \.\/db\.js does not run.*Jest: coverageThreshold.*Jest: --testTimeout/s)
  }

  async keepsMochasGuardAgainstOnly() {
    const site = project({ '.mocharc.json': '{ "forbidOnly": true, "check-leaks": true }', 'test/a.js': '' })
    assert.match((await site.staf(['init'])).output, /Not carried over from Mocha: check-leaks\./)
    assert.match(site.read('staf.config.ts'), /forbidOnly: true/)
  }

  async theGlobalsHaveTypes() {
    const test = `describe('a', function () {
        this.timeout(5)
        beforeAll(function () { this.site = 'shop' })
        const spy: jest.Mock = jest.fn().mockResolvedValue(1)
        test.concurrent.each([[1, 'a']])('row', (count, text) => expect(text.repeat(count), 'why').not.toBeCalled())
        it('waits', (done) => { vi.useFakeTimers().advanceTimersByTime(5); expect(spy).toHaveBeenCalledOnce(); done() })
        it('rejects', () => expect(spy()).rejects.toEqual(expect.any(Error)))
        // @ts-expect-error
        expect(1).toBeGood()
        // @ts-expect-error
        const wrong: jest.Mock = 5
      })`
    assert.equal(await typeCheck({ 'a.test.ts': `/// <reference types="staf/globals" />\n${test}` }), '')
  }
}
