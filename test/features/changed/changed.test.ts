import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { rmSync } from 'node:fs'
import { config, project } from '../../support/project'

export class ChangedTest {
  async choosesTheTestsWhoseFilesImportsOrDataDiffer() {
    const site = project({
      '.gitignore': 'node_modules\ntrace.log',
      'staf.config.ts': config(''),
      'pages/cart.ts': `export * from './base'`,
      'pages/base.ts': 'export const base = 1',
      'data/rates.csv': 'rate',
      'test/cart.test.ts': `import '../pages/cart'; export class Cart { adds() {} }`,
      'test/tax.test.ts': `export class Tax { rounds() { require('node:fs').readFileSync('data/rates.csv'); require('../tenants/' + process.env.TENANT) } }`,
      'test/user.test.ts': `export class User { logsIn() { return ['tools/seed.js', 'data/users'] } }`,
      'test/cart.mock.ts': `import '../pages/stub'`,
      'pages/stub.ts': '',
    })
    const identity = ['-c', 'user.name=staf', '-c', 'user.email=staf@example.com', '-c', 'commit.gpgsign=false']
    const git = (...args) => execFileSync('git', [...identity, ...args], { cwd: site.dir, stdio: 'pipe' })
    const chosen = async (...args) => {
      const { stdout } = await site.staf(['list', '--json', '--changed', ...args])
      return JSON.parse(stdout).tests.map(({ name }) => name)
    }
    git('init')
    git('add', '.')
    git('commit', '-m', 'first')
    git('tag', 'first')
    const none = await site.staf(['--changed'])
    assert.equal(none.exit, 1)
    assert.match(none.output, /no test file, and nothing that one imports, differs from HEAD/)

    site.write({ 'pages/stub.ts': 'export {}', 'tools/seed.js': '' })
    assert.deepEqual(await chosen(), ['adds', 'logsIn'])
    git('add', '.')
    git('commit', '-m', 'a mock and a script')
    site.write({ 'data/users/ann.json': '{}' })
    rmSync(site.at('test/cart.mock.ts'))
    assert.deepEqual(await chosen(), ['adds', 'logsIn'])
    git('clean', '-fd')
    site.write({ 'tenants/de.ts': '' })
    assert.deepEqual(await chosen(), ['adds', 'rounds'])
    git('clean', '-fd')
    git('reset', '--hard', 'first')

    site.write({ 'pages/base.ts': 'export const base = 2' })
    git('commit', '-am', 'second')
    site.write({ 'data/rates.csv': 'rate\n19', 'test/new.test.ts': 'export class New { untracked() {} }' })
    assert.deepEqual(await chosen(), ['untracked', 'rounds'])
    assert.deepEqual(await chosen('first'), ['adds', 'untracked', 'rounds'])
    assert.deepEqual(await chosen('test/tax.test.ts'), ['rounds'])
    const unknown = await site.staf(['--changed', 'mian'])
    assert.deepEqual([unknown.exit, /git does not know "mian"/.test(unknown.stderr)], [2, true])

    site.write({ 'staf.config.ts': config('threadCount: 2') })
    assert.equal((await chosen()).length, 4)
    git('checkout', 'staf.config.ts')
    rmSync(site.at('pages/base.ts'))
    assert.match((await site.staf(['--changed'])).output, /Error in test\/cart\.test\.ts/)
  }
}
