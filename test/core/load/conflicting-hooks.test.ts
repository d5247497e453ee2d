import assert from 'node:assert/strict'
import { existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { each } from 'staf'
import { config, project, repoRoot } from '../../support/project'

const TOOLS = join(repoRoot, 'test/peers/node_modules')

export class ConflictingHooksTest {
  @each([
    { type: 'commonjs', name: 'source-map-support', entry: 'register.js' },
    { type: 'module', name: 'source-map-support', entry: 'register.js' },
    { type: 'commonjs', name: 'ts-node', entry: 'register' },
  ])
  async filesLoadAndStackLinesStayTrue({ type, name, entry }, t) {
    if (!existsSync(join(TOOLS, name)) && !process.env.CI) t.skip('run npm ci --prefix test/peers')
    const site = project({
      'package.json': JSON.stringify({ type }),
      'tsconfig.json': JSON.stringify({ compilerOptions: { strict: true } }),
      'staf.config.ts': config('', `import '${name}/${entry}'`),
      'src/app.ts': `interface Order {\n}\nexport function pay(order: Order) {\n  throw new Error('no')\n}`,
      'test/a.test.ts': `import { pay } from '../src/app'\nexport class A { async a() { pay({}) } }`,
    })
    symlinkSync(join(TOOLS, name), site.at(`node_modules/${name}`))
    assert.match((await site.staf()).stdout, /at pay \(src\/app.ts:4:9\)/)
  }
}
