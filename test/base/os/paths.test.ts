import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { currentTest } from 'staf'
import { listTests } from 'staf/node'
import { cleanEnv, config, project, stafBin, until } from '../../support/project'

const test = (name, head = '', said = `'${name}'`) => `${head}\nexport class ${name} { runs() { trace(${said}) } }`
const otherCapitals = (path) =>
  path.replace(/[a-z]/gi, (char) => (char < 'a' ? char.toLowerCase() : char.toUpperCase()))

function anyCapitals(files) {
  if (process.platform === 'linux') currentTest().skip('Linux is case-sensitive')
  return project(files)
}

export class PathsTest {
  async testPathAndIgnoreTakeBackslashes() {
    const { staf } = project({
      'staf.config.ts': config(
        String.raw`testPath: ['e2e\\shop', 'src\\**\\*.test.ts'], ignore: ['e2e\\shop\\old\\**', require('node:path').join(__dirname, 'src', 'c')]`,
      ),
      'e2e/shop/a.test.ts': test('A'),
      'e2e/shop/old/x.test.ts': test('X'),
      'src/b/b.test.ts': test('B'),
      'src/c/y.test.ts': test('Y'),
    })
    assert.deepEqual((await staf()).trace, ['A', 'B'])
  }

  async targetsAndConfigInOtherCapitalsGiveTheSameIds() {
    const { run, dir } = anyCapitals({
      'staf.config.ts': config(`testPath: ['TEST', 'test'], ignore: ['Test/OLD', 'HELPER.ts'], workers: 1`),
      'test/a.test.ts': test('A'),
      'test/b.test.ts': test('B'),
      'test/helper.ts': test('X'),
      'test/old/x.test.ts': test('X'),
    })
    const ids = ['test/a.test.ts::A::runs', 'test/b.test.ts::B::runs']
    const typed = otherCapitals(dir)
    const words = ['Test', 'TEST/A.test.ts::A::runs', `${typed}/test/B.TEST.TS:2`]
    const { report, trace } = await run(['-c', `${typed}/STAF.config.ts`, ...words])
    assert.deepEqual([report.tests.map(({ id }) => id), trace], [ids, ['A', 'B']])
    const { tests, config: found } = await listTests({ cwd: typed })
    assert.deepEqual([tests.map(({ id }) => id), found?.root], [ids, dir])
  }

  async aModuleHasOneCopyAndOneCoverageEntry() {
    const uses = (name, from) => test(name, `import { next } from '${from}'`, 'next()')
    const { run, read } = anyCapitals({
      'staf.config.ts': config(`coverage: { include: 'SRC', exclude: 'src/UNUSED.ts' }`),
      'tsconfig.json': '{ "files": [], "references": [{ "path": "./APP.json" }] }',
      'app.json': '{ "include": ["test"], "compilerOptions": { "paths": { "@/*": ["./Src/*"] } } }',
      'src/count.ts': 'let count = 0; export const next = () => ++count',
      'src/unused.ts': 'export const unused = 1',
      'src/esm.mts': 'let count = 10; export const next = () => ++count',
      'test/a.test.ts': uses('A', '../src/count'),
      'test/b.test.ts': uses('B', '@/COUNT'),
      'test/c.test.mts': uses('C', '../SRC/Count.js'),
      'test/d.test.mts': uses('D', '../src/esm.mjs'),
      'test/e.test.mts': uses('E', '../Src/ESM.mjs'),
    })
    // An editor starts staf itself by such a path too.
    const command = [stafBin.replace(/^[A-Z]:/, (drive) => drive.toLowerCase())]
    const { trace, exit } = await run(['--coverage'], { command })
    assert.deepEqual([trace, exit], [['1', '2', '3', '11', '12'], 0])
    const counted = read('reports/coverage/lcov.info').replaceAll('\\', '/')
    assert.deepEqual(counted.match(/src\/\w+\.m?ts/gi), ['src/count.ts', 'src/esm.mts'])
    assert.match(counted, /FNDA:3,/)
  }

  async watchSeesAFileThatIsImportedInOtherCapitals() {
    const site = anyCapitals({
      'src/rate.ts': 'export const rate = 1',
      'test/a.test.ts': test('A', `import { rate } from '../SRC/Rate'`, 'rate'),
      'test/b.test.ts': test('B'),
    })
    const { child, seen, done } = site.start(['--watch', 'TEST'])
    const waits = (times) => until(() => seen.stderr.split('Waiting for changes').length > times)
    await waits(1)
    site.write({ 'src/rate.ts': 'export const rate = 2' })
    await waits(2)
    child.kill()
    assert.deepEqual((await done).trace, ['1', 'B', '2'])
  }

  async changedSeesFilesThatAreNamedInOtherCapitals() {
    if (spawnSync('git', ['--version']).error) currentTest().skip('git is not installed')
    const { staf, dir, write } = anyCapitals({
      '.gitignore': 'node_modules\ntrace.log',
      'src/rate.ts': 'export const rate = 1',
      'test/rows.csv': 'n\n1',
      'test/a.test.ts': test('A', `import '../SRC/Rate'`),
      'test/b.test.ts': test('B', `const data = 'ROWS.csv'`),
      'test/c.test.ts': test('C'),
    })
    const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com']
    for (const args of [['init'], ['add', '.'], [...author, 'commit', '-m', 'first']])
      assert.equal(spawnSync('git', args, { cwd: dir, env: cleanEnv() }).status, 0)
    write({ 'src/rate.ts': 'export const rate = 2', 'test/rows.csv': 'n\n2' })
    assert.deepEqual((await staf(['--changed', 'HEAD'])).trace, ['A', 'B'])
  }
}
