import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project } from '../support/project'

const json = JSON.stringify
const installed = (name, manifest, source) => ({
  [`node_modules/${name}/package.json`]: json({ name, ...manifest }),
  [`node_modules/${name}/index.js`]: source,
})

const TEST = `import { models } from 'mongoose'; import { names } from '@db/plugin'; import { user } from '../src/user'
  test('has one model', () => expect([[...models], names(), user]).toEqual([['User'], ['User'], 'User']))`

const FILES = {
  ...installed(
    'mongoose',
    { dependencies: { driver: '1' } },
    `require('driver'); const models = (exports.models = new Set())
    exports.model = (name) => { if (models.has(name)) throw new Error(name + ' is already defined'); models.add(name); return name }`,
  ),
  ...installed('driver', {}, `trace('driver')`),
  ...installed('middle', { peerDependencies: { mongoose: '1' } }, `exports.models = require('mongoose').models`),
  ...installed(
    '@db/plugin',
    { type: 'module', exports: './index.js', dependencies: { middle: '1' } },
    `import { models } from 'middle'\nexport const names = () => [...models]`,
  ),
  'src/user.ts': `import { model } from 'mongoose'\nexport const user = model('User')`,
  'test/a.test.ts': TEST,
  'test/b.test.ts': TEST,
}

export class IsolatedPackagesTest {
  @each([
    { type: 'commonjs', workers: 0 },
    { type: 'module', workers: 0 },
    { type: 'commonjs', workers: 1 },
  ])
  async eachFileGetsAListedPackageAndThoseThatDependOnIt({ type, workers }) {
    const manifest = { type, scripts: { test: 'jest' }, dependencies: { mongoose: '1' } }
    const site = project({ ...FILES, 'package.json': json(manifest) })
    await site.staf(['init'])
    assert.match(site.read('staf.config.ts'), /isolate: \['mongoose'\]/)
    const { exit, report, trace, output } = await site.run(['--workers', `${workers}`])
    assert.deepEqual([exit, report.summary.passed, trace], [0, 2, Array(workers + 1).fill('driver')], output)
  }

  async aSharedPackageThatRefusesARepeatIsNamed() {
    const { exit, report } = await project({ ...FILES, 'staf.config.ts': config('globals: true, isolate: true') }).run()
    assert.equal(exit, 1)
    assert.match(report.errors[0].message, /already defined\nAll test files share mongoose\..*isolate: \['mongoose'\]/)
  }

  async aCopiedPackageSeesNoMock() {
    const { exit, output } = await project({
      ...installed('reader', {}, `exports.host = () => require('node:os').hostname()`),
      'staf.config.ts': config(`globals: true, isolate: ['reader']`),
      'test/a.mock.ts': `import { mockModule } from 'staf/mock'\nmockModule('node:os', () => ({ hostname: () => 'fake' }))`,
      'test/a.test.ts': `import { hostname } from 'node:os'; import { host } from 'reader'
        test('reads', () => { expect(hostname()).toBe('fake'); expect(host()).not.toBe('fake') })`,
    }).run()
    assert.equal(exit, 0, output)
  }

  @each([
    { isolate: `['mongose']`, says: /isolate: "mongose" is not a package that is installed/ },
    { isolate: `['staf']`, says: /all test files share one copy of staf/ },
    { isolate: `'mongoose'`, says: /isolate: expected true, false, or an array/ },
  ])
  async aWrongListIsRefused({ isolate, says }) {
    const { exit, stderr } = await project({ ...FILES, 'staf.config.ts': config(`isolate: ${isolate}`) }).staf()
    assert.equal(exit, 2)
    assert.match(stderr, says)
  }
}
