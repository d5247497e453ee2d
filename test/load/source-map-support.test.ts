import assert from 'node:assert/strict'
import { existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { each } from 'staf'
import { project, repoRoot } from '../support/project'

const PACKAGE = join(repoRoot, 'test/tools/node_modules/source-map-support')

export class SourceMapSupportTest {
  @each([{ type: 'commonjs' }, { type: 'module' }])
  async stackLinesStayTrueAfterAnAppInstallsIt({ type }, t) {
    if (!existsSync(PACKAGE) && !process.env.CI) t.skip('run npm ci --prefix test/tools')
    const site = project({
      'package.json': JSON.stringify({ type }),
      'src/app.ts': `import 'source-map-support/register.js'\ninterface Gone {\n}\nexport function start() {\n  throw new Error('no')\n}`,
      'test/a.test.ts': `import { start } from '../src/app'\nexport class A { async a() { start() } }`,
    })
    symlinkSync(PACKAGE, site.at('node_modules/source-map-support'))
    assert.match((await site.staf()).stdout, /at start \(src\/app.ts:5:9\)/)
  }
}
