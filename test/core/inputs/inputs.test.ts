import assert from 'node:assert/strict'
import { relative } from 'node:path'
import { affectedTests, readInputs } from '../../../src/core/inputs/inputs'
import { describeCheckout, findCheckoutDifference } from '../../../src/features/redis/transport/checkout'
import { project } from '../../support/project'

const INPUTS = [
  'lib/resolved.ts',
  'lib/actual.ts',
  'lib/pages/cart.ts',
  'lib/deep.ts',
  'data/both.json',
  'data/joined.yaml',
  'data/by-url.txt',
  'data/users/ann.json',
  'cases/first.xml',
  'test/beside.json',
  'test/staging.csv',
  'test/shared.csv',
  'test/__snapshots__/a.test.ts/a--1.png',
  'test/a.test.ts-snapshots/a.png',
]

const FILES = {
  ...Object.fromEntries([...INPUTS, 'other/unused.json', 'out.json'].map((name) => [name, '1'])),
  'lib/pages/cart.ts': "import '../deep'",
  'lib/rows.ts': "export const rows = rowsFrom('shared.csv')",
  'lib/save.ts': "fs.writeFileSync('out.json', '')",
  'test/a.test.ts': `import '../lib/rows'; import '../lib/save'
    require.resolve('../lib/resolved'); jest.requireActual('../lib/actual'); import(\`../lib/pages/\${name}\`)
    rowsFrom('../data/both.json'); rowsFrom(env + '.csv'); load(path.join(__dirname, '..', 'data', 'joined.yaml'))
    new URL('../data/by-url.txt', import.meta.url); readFileSync(\`data/users/\${name}.json\`); readFileSync('out.json')
    const folder = path.resolve('cases'); for (const name of readdirSync(folder)) readFileSync(path.join(folder, name))`,
  'test/b.test.ts': "import '../data/both.json'",
}

export class InputsTest {
  async hasModulesDataAndBaselinesButNoOutput() {
    const { dir: root, at } = project(FILES)
    const inputs = await readInputs({ root, shared: [], testFiles: [at('test/a.test.ts'), at('test/b.test.ts')] })
    const files = [...inputs.graph.keys()].map((file) => relative(root, file))
    const scripts = ['lib/rows.ts', 'lib/save.ts', 'test/a.test.ts', 'test/b.test.ts', 'package.json']
    assert.deepEqual(files.sort(), [...INPUTS, ...scripts].sort())
    for (const name of INPUTS)
      assert.deepEqual(affectedTests([at(name)], inputs), inputs.testFiles.slice(0, name === 'data/both.json' ? 2 : 1))
  }

  async aRedisWorkerIsRefusedForAnyOtherInput() {
    const [coordinator, worker] = [project(FILES), project({ ...FILES, 'out.json': '2', 'other/unused.json': '2' })]
    const search = { root: coordinator.dir, file: undefined, name: '', testPaths: [coordinator.at('test')], ignore: [] }
    const checkout = await describeCheckout(search)
    const difference = () => findCheckoutDifference(checkout, worker.dir, undefined)
    assert.equal(await difference(), undefined)
    worker.write({ 'data/both.json': '2', 'test/__snapshots__/a.test.ts/a--1.png': '2', 'lib/deep.ts': '2' })
    const refusal = await difference()
    for (const name of ['both.json', 'a--1.png', 'deep.ts'])
      assert.ok(refusal.includes(`${name} has other contents`), refusal)
    coordinator.write({ 'test/__snapshots__/a.test.ts/written-by-the-run.png': '1' })
    assert.equal(await findCheckoutDifference(checkout, coordinator.dir, undefined), undefined)
  }
}
