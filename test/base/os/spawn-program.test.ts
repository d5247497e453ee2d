import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import path from 'node:path'
import { buildSync } from 'esbuild'
import { currentTest } from 'staf'
import { project, repoRoot } from '../../support/project'

export class SpawnProgramTest {
  /** The process claims to be on Windows, and `echo` stands in for cmd. */
  aBatchFileGetsQuotedArgumentsAndBareWords() {
    if (process.platform === 'win32') currentTest().skip('processes.test.ts runs a real batch file')
    const site = project({ 'shop.JS': '', 'shop.CMD': '' })
    const args = ['run', '', 'a"&b', 'x "y" z', 'c:\\d e\\', '%OS%', 'last']
    const contents = `const { spawnProgram } = require('./src/base/os/spawn-program')
      const options = { cwd: ${JSON.stringify(site.at('.'))}, env: { PATHEXT: '.JS;.CMD' }, stdio: 'inherit' }
      try { spawnProgram('shop', ['b\\nc'], options) } catch (error) { console.log(error.message) }
      spawnProgram('missing', [], options).on('error', (error) => {
        console.log(error.code)
        spawnProgram('shop', ${JSON.stringify(args)}, options)
      })`
    const banner = { js: "Object.defineProperty(process, 'platform', { value: 'win32' });" }
    const stdin = { contents, resolveDir: repoRoot }
    const outfile = site.at('main.cjs')
    buildSync({ stdin, banner, outfile, bundle: true, platform: 'node' })
    const output = execFileSync(process.execPath, [outfile], { env: { comspec: '/bin/echo' }, encoding: 'utf8' })
    const [refusal, missing, line] = output.replace(path.dirname(outfile), 'DIR').split('\n')
    assert.match(refusal, /line break/)
    assert.equal(missing, 'ENOENT')
    assert.equal(
      line,
      '/d /e:on /v:off /s /c ""DIR/shop.CMD" run "" "a""&b" "x ""y"" z" "c:\\d e\\\\" "%%cd:~,%OS%%cd:~,%" last"',
    )
  }
}
