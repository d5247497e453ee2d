import assert from 'node:assert/strict'
import fc from 'fast-check'
import { WorkflowCommandEscaper } from '../../src/base/values/workflow-commands'
import { config, project, suite } from '../support/project'

const ACTIONS = { env: { GITHUB_ACTIONS: 'true' } }
const commandsIn = (text) => text.split(/[\r\n]/).filter((line) => /^\s*::|##\[/.test(line))

export class TextStaysTextTest {
  async nothingButTheReportIsOnStdout() {
    const site = project({
      'staf.config.ts': config(
        `reporters: ['json'],
        setup() { execSync('echo from a child', { stdio: 'inherit' }); writeSync(1, 'from a descriptor\\n') }`,
        `import { execSync } from 'node:child_process'; import { writeSync } from 'node:fs'; console.log('from the config')`,
      ),
      'test/a.test.ts': `import { spawn } from 'node:child_process'; import { once } from 'node:events'
        export class A { async a() { await once(spawn('echo', ['from a test'], { stdio: 'inherit' }), 'exit') } }`,
    })
    const { stdout, stderr } = await site.staf()
    assert.equal(JSON.parse(stdout).summary.passed, 1)
    assert.equal(stderr, 'from the config\nfrom a child\nfrom a descriptor\nfrom a test\n')
    assert.deepEqual(JSON.parse((await site.staf(['flaky', '--json'])).stdout).tests, [])
    assert.match((await site.staf(['--reporter', 'dot'])).stdout, /^from the config\n/)
  }

  async underGithubActionsOnlyReportersWriteCommands() {
    const site = project({
      'staf.config.ts': config(
        `reporters: ['console', { async onEvent({ type }) { await null; if (type === 'runEnded') console.log('::notice::mine') } }],
        setup() { console.log('::add-mask::word'); for (const char of ' ::error::a ##[error]b\\n') process.stdout.write(char) }`,
        `if (process.env.BROKEN) throw new Error('no\\n::error::licence')`,
      ),
      'test/a.test.ts': suite(`console.error('::warning::while loading')
        export class A { @test('##[error]title') async a() { console.log('::error::out'); throw new Error('one\\n::error::two') } }`),
    })
    const commands = async (args, env = {}) => {
      const { stdout, stderr } = await site.staf(args, { env: { ...ACTIONS.env, ...env } })
      return { stdout, found: commandsIn(`${stdout}\n${stderr}`).map((line) => line.replace(/ file=.*/, '')) }
    }
    assert.deepEqual((await commands([])).found, ['::add-mask::word', '::error', '::notice::mine'])
    const junit = await commands(['--reporter', 'junit'])
    assert.deepEqual(commandsIn(junit.stdout), [])
    assert.match(junit.stdout, /name="##&#91;error\]title"/)
    const listed = await commands(['list', '--json'])
    assert.deepEqual([listed.found, JSON.parse(listed.stdout).tests[0].name], [[], '##[error]title'])
    for (const args of [['list'], ['graph'], ['##[error]missing']]) assert.deepEqual((await commands(args)).found, [])
    assert.deepEqual((await commands([], { BROKEN: '1' })).found, [])
  }

  async saysHowManyAnnotationsWereLeftOut() {
    const methods = [...'abcdefghijkl'].map((name) => `${name}() { throw new Error('cause ${name}') }`)
    const site = project({ 'test/a.test.ts': `export class A {\n${methods.join('\n')}\n}` })
    const { stdout } = await site.staf(['--reporter', 'github'], ACTIONS)
    assert.equal(stdout.match(/^::error /gm).length, 10)
    assert.match(stdout, /^::notice title=2 more errors left out::/m)
    assert.match(stdout, /^error: .* l: Error: cause l$/m)
  }

  async noWayOfSplittingATextMakesItACommand() {
    const piece = fc.array(fc.constantFrom(':', '#', '[', ' ', '\n', '\r', 'a')).map((chars) => chars.join(''))
    const property = fc.property(fc.array(piece), (pieces) => {
      const escaper = new WorkflowCommandEscaper()
      const shown = pieces.map((text) => escaper.escape(text)).join('')
      assert.deepEqual(commandsIn(shown), [])
      assert.equal(shown.replaceAll('\\u005b', '[').replaceAll('\\', ''), pieces.join(''))
    })
    fc.assert(property, { seed: 14, numRuns: 500 })
  }
}
