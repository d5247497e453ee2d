// Few runs that each use many features, since a run is slow under Wine.
import assert from 'node:assert/strict'
import { config, project, suite } from '../../support/project'

export class FeaturesTest {
  async projectsRowsSnapshotsAndGlobalsRunInWorkersAndReport() {
    const reporters = `['console', 'html', 'junit', 'allure']`
    const { run, read, exists } = project(
      {
        'staf.config.ts': config(`globals: true, workers: 2, secrets: ['KEY'], reporters: ${reporters},
          projects: { eu: { vars: { rate: 2 } }, us: { vars: { rate: 3 }, testPath: 'test/rows' } }`),
        '.env': 'KEY=hunter22\r\n',
        'src/tax.ts': 'export const tax = () => 1',
        'test/rows/prices.csv': '\ufefflabel;net\r\na:b?;5\r\n',
        'test/rows/prices.test.ts': `import { each, rowsFrom } from 'staf'
          export class Prices { @each(rowsFrom('prices.csv')) adds({ net }, t) { expect({ net }).toMatchSnapshot() } }`,
        'test/tax.mock.ts': `import { mockModule } from 'staf/mock'
          mockModule('../src/tax', () => ({ tax: () => 9 }))`,
        'test/tax.test.ts': `import { tax } from '../src/tax'
          describe('tax', () => {
            it('is mocked', () => { expect(tax()).toBe(9) })
            it('fails', () => { expect(process.env.KEY).toBe('') })
          })`,
      },
      'staf test é ',
    )
    const { report, exit, stdout } = await run(['--update-snapshots'])
    assert.deepEqual(report.tests.map(({ project, file, outcome }) => `${project} ${file} ${outcome}`).sort(), [
      'eu test/rows/prices.test.ts passed',
      'eu test/tax.test.ts failed',
      'eu test/tax.test.ts passed',
      'us test/rows/prices.test.ts passed',
    ])
    assert.equal(exit, 1)
    assert.match(stdout, /test\/tax\.test\.ts:4:\d+/)
    assert.match(read('reports/junit.xml'), /\[secret KEY\]/)
    assert.ok(exists('test/rows/__snapshots__'))
    assert.equal((await run(['--project', 'us', '--workers', '0'], { env: { CI: '1' } })).exit, 0)
  }

  async aWorkerThatDiesOrBlocksBreaksOnlyItsTest() {
    const { run } = project({
      'test/a.test.ts': suite(`export class A {
        dies() { process.kill(process.pid, 'SIGKILL') }
        @timeout(300) blocks() { for (;;); }
        passes() {}
      }`),
    })
    assert.deepEqual((await run(['--workers', '1'])).outcomes, { dies: 'broken', blocks: 'broken', passes: 'passed' })
  }

  async initWritesAProjectThatPasses() {
    const { staf, run } = project({})
    assert.equal((await staf(['init'])).exit, 0)
    const { exit, report } = await run()
    assert.deepEqual([exit, report.tests.length > 0], [0, true])
  }
}
