import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { readFileSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { config, project, repoRoot } from '../../support/project'

const IDENTITY = ['user.name=staf', 'user.email=staf@example.com', 'commit.gpgsign=false', 'protocol.file.allow=always']
const gitIn =
  (cwd) =>
  (...args) =>
    execFileSync('git', [...IDENTITY.flatMap((setting) => ['-c', setting]), ...args], { cwd, stdio: 'pipe' })

function committed(files) {
  const site = project({ '.gitignore': 'node_modules\ntrace.log\ndist\nclone', ...files })
  const git = gitIn(site.dir)
  const commit = () => git('add', '.') && git('commit', '-m', 'work')
  git('init', '-b', 'main')
  commit()
  /** The names of the chosen tests, with the warnings. It then undoes the edits. */
  const chosenAfter = async (edits) => {
    site.write(edits)
    const { stdout, stderr } = await site.staf(['list', '--json', '--changed', '--pass-with-no-tests'])
    git('reset', '--hard')
    git('clean', '-fd')
    return [
      JSON.parse(stdout)
        .tests.map(({ name }) => name)
        .join(' '),
      stderr,
    ]
  }
  return { ...site, git, commit, chosenAfter }
}

const testOf = (name, code = '') => ({ [`test/${name}.test.ts`]: `export class T { ${name}() { ${code} } }` })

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
    const git = gitIn(site.dir)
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

  async runsMoreWhereItCannotTell() {
    const library = committed({ 'index.js': '' })
    const site = committed({
      'packages/ui/package.json': '{ "main": "dist/index.js", "dependencies": { "money": "*" } }',
      'packages/ui/dist/index.js': '',
      'packages/money/package.json': '{}',
      ...testOf('built', "require('ui')"),
      ...testOf('computed', 'require(process.env.PAGE)'),
      ...testOf('vendored', "require('../vendor')"),
      ...testOf('plain'),
    })
    for (const name of ['ui', 'money']) symlinkSync(site.at(`packages/${name}`), site.at(`node_modules/${name}`))
    site.git('submodule', 'add', library.dir, 'vendor')
    site.git('config', '-f', '.gitmodules', 'submodule.vendor.ignore', 'all')
    site.commit()

    const clutter = Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`results/${n}.png`, '']))
    assert.deepEqual(await site.chosenAfter({ ...clutter, ...testOf('plain', '1') }), ['plain', ''])
    const [names, warning] = await site.chosenAfter({ 'packages/money/round.ts': '' })
    assert.equal(names, 'built computed')
    assert.match(
      warning,
      /computed.test.ts loads a module by a computed name; packages.ui.dist.index.js is ignored by git/,
    )
    assert.equal((await site.chosenAfter({ 'bun.lockb': '' }))[0], 'built computed plain vendored')
    assert.equal((await site.chosenAfter({ 'vendor/index.js': '1' }))[0], 'vendored')
  }

  async followsWhatAProjectNeedsToStart() {
    const site = committed({
      'staf.config.ts': config(
        "projects: { login: { testPath: 'login' }, shop: { dependencies: ['login'] } }",
        "const playwright = { globalSetup: './seed' }",
      ),
      'seed.ts': '',
      'login/a.test.ts': 'export class T { signsIn() {} }',
      ...testOf('buys'),
    })
    for (const edit of [{ 'login/a.test.ts': 'export class T { signsIn() { 1 } }' }, { 'seed.ts': '1' }])
      assert.equal((await site.chosenAfter(edit))[0], 'signsIn buys')
  }

  async theManualsRecipeIsNeverGreenWithABrokenTest() {
    const site = committed({ ...testOf('branch'), ...testOf('trunk') })
    site.git('checkout', '-b', 'work')
    site.write(testOf('branch', "trace('branch'); throw 1"))
    site.commit()
    site.git('checkout', 'main')
    site.write(testOf('trunk', "trace('trunk')"))
    site.commit()
    site.git('clone', '--depth=1', '--branch=work', `file://${site.dir}`, 'clone')
    const recipes = ['guides', 'reference'].map(
      (folder) =>
        /^npx staf (--changed.*--pass-with-no-tests)/m.exec(
          readFileSync(join(repoRoot, `docs/${folder}/ci.md`), 'utf8'),
        )[1],
    )
    assert.equal(recipes[0], recipes[1])
    const run = (args = recipes[0].split(' ')) => site.staf(args, { cwd: 'clone' })

    for (const args of [
      undefined,
      ['--changed=', '--pass-with-no-tests'],
      ['--changed', ''],
      ['--changed', '--pass-with-no-tests'],
    ]) {
      const { exit, stderr } = await run(args)
      assert.equal(exit, 2)
      assert.match(stderr, args ? /--changed (needs a value|has no ref)/ : /fetch-depth: 0/)
    }
    const fetch = (depth) => gitIn(site.at('clone'))('fetch', depth, 'origin', 'main:refs/remotes/origin/main', 'work')
    fetch('--depth=1')
    const shallow = await run()
    assert.deepEqual([shallow.exit, /no common ancestor/.test(shallow.output)], [1, true])
    assert.match(shallow.stdout, /1 passed, 1 failed/)
    fetch('--unshallow')
    assert.match((await run()).stdout, /0 passed, 1 failed/)
  }
}
