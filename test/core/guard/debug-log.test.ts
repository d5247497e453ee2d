import assert from 'node:assert/strict'
import { config, project } from '../../support/project'

export class DebugLogTest {
  async isOffUntilAskedForAndShowsNoSecret() {
    const { staf } = project({
      'staf.config.ts': config(`secrets: ['TOKEN']`),
      'test/a.test.ts': `export class A { async 'with hunter22'() {} }`,
    })
    const env = { TOKEN: 'hunter22' }
    assert.doesNotMatch((await staf([], { env })).output, /staf:debug/)
    const { stdout, stderr } = await staf(['--workers', '1'], { env: { ...env, STAF_DEBUG: '1' } })
    assert.match(stderr, /config staf.config.ts.*worker \d+ started.*attemptEnded test\/a.test.ts::A::with .*runEnded/s)
    assert.doesNotMatch(stderr, /hunter22/)
    assert.doesNotMatch(stdout, /staf:debug/)
  }
}
