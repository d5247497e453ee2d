import assert from 'node:assert/strict'
import { checkPeerVersion } from '../../../src/core/load/packages'
import { project } from '../../support/project'

const installed = (name, version) => ({ [`node_modules/${name}/package.json`]: JSON.stringify({ name, version }) })

export class PeerVersionsTest {
  versionsAreComparedByNumber() {
    const { write, at } = project({})
    const check = (version) => {
      write(installed('bullmq', version))
      checkPeerVersion('bullmq', '--redis', at('index.js'))
    }
    for (const version of ['6.7.12', '6.10.0', '10.0.0', '7.0.0-beta.1']) check(version)
    for (const version of ['5.81.6', '6.7.2']) {
      const message = `--redis needs bullmq 6.7.12 or later, but ${version} is installed. Run: npm install -D bullmq@latest`
      assert.throws(() => check(version), { message })
    }
    write(installed('ioredis', '5.2.4'))
    assert.throws(() => checkPeerVersion('ioredis', '--redis', at('index.js')), /needs ioredis 5\.2\.5 or later/)
  }

  async anOldPackageMattersOnlyToItsFeature() {
    const { staf } = project({
      ...installed('c8', '6.0.1'),
      'test/a.test.ts': `export class A { a() { trace('ran') } }`,
    })
    assert.deepEqual((await staf()).trace, ['ran'])
    const got = await staf(['--coverage'])
    assert.deepEqual([got.exit, got.trace], [2, []])
    assert.match(got.stderr, /--coverage needs c8 9\.0\.0 or later, but 6\.0\.1 is installed/)
  }
}
