import assert from 'node:assert/strict'
import { execSync } from 'node:child_process'
import fs from 'node:fs'
import { connect } from 'node:net'
import path from 'node:path'
import { currentTest } from 'staf'
import { startRun } from 'staf/node'
import { quoteForWindows } from '../../../src/base/os/shell-words'
import { cleanEnv, config, project, repoRoot, stafBin, until } from '../../support/project'

const isWindows = process.platform === 'win32'
const PASSES = 'export class A { runs() {} }'

/** A program as npm installs one: a shell script, and beside it a batch file. */
const SHOP = {
  'node_modules/.bin/shop': `#!/bin/sh\n"${process.execPath}" shop.cjs "$@"\n`,
  'node_modules/.bin/shop.cmd': `@"${process.execPath}" shop.cjs %*\r\n`,
  'shop.cjs': `const server = require('node:net').createServer((socket) => socket.destroy()).listen(0, '127.0.0.1', () => {
    require('node:fs').writeFileSync('shop.json', JSON.stringify({ port: server.address().port, args: process.argv.slice(2) }))
    console.log('up')
  })
  setTimeout(process.exit, 180_000)`,
}

function shopProject(args, options) {
  const command = JSON.stringify(['shop', ...args])
  const site = project({
    ...SHOP,
    'staf.config.ts': config(`services: { shop: { command: ${command}, ready: { output: 'up' }, ${options} } }`),
    'test/a.test.ts': PASSES,
  })
  fs.chmodSync(site.at('node_modules/.bin/shop'), 0o755)
  const shop = () => JSON.parse(site.read('shop.json'))
  const answers = () =>
    new Promise((resolve) => {
      const socket = connect(shop().port, '127.0.0.1', () => resolve(Boolean(socket.destroy())))
      socket.on('error', () => resolve(false))
    })
  return { ...site, shop, answers }
}

export class ProcessesTest {
  async aShimGetsItsArgumentsAsTextAndEndsWithItsChildren() {
    const args = [
      'plain',
      'two words',
      '',
      'a&echo>made',
      'q"&echo>made&"',
      '^|<(!OS!)',
      'C:\\a b\\',
      '{"a":"b c"}',
      'é',
    ]
    const { staf, shop, answers, exists } = shopProject(args, '')
    assert.equal((await staf()).exit, 0)
    assert.deepEqual([shop().args, exists('made'), await answers()], [args, false, false])
  }

  async aDetachedServiceIsReusedAndStopped() {
    const { staf, shop, answers } = shopProject([], `strategy: 'detached'`)
    currentTest().onCleanup(async () => (await answers()) && staf(['services', 'stop']))
    assert.equal((await staf(['services', 'start'])).exit, 0)
    const { port } = shop()
    assert.deepEqual([(await staf()).exit, shop().port, await answers()], [0, port, true])
    assert.deepEqual([(await staf(['services', 'stop'])).exit, await answers()], [0, false])
  }

  async aServiceEndsWithARunThatWasKilled() {
    const { start, write, trace, answers } = shopProject([], '')
    write({ 'test/a.test.ts': `export class A { async waits() { trace('waits'); await sleep(1e6) } }` })
    const { child } = start()
    await until(() => trace().includes('waits'))
    assert.equal(await answers(), true)
    child.kill('SIGKILL')
    await until(async () => !(await answers()))
  }

  async watchingAndEndingAChildNeedsNoPowerShell() {
    if (!isWindows) currentTest().skip('only Windows lists processes with PowerShell')
    const source = JSON.stringify(path.join(repoRoot, 'src/base/os'))
    const { staf } = project({
      'test/a.test.ts': `const childProcess = require('node:child_process')
        const { execFileSync } = childProcess
        childProcess.execFileSync = (program, ...rest) => (trace(program), execFileSync(program, ...rest))
        const { identifyChild, isDeadOrDying, isRunning } = require(${source} + '/process-table')
        export class A {
          async runs() {
            const child = identifyChild(childProcess.spawn(process.execPath, ['-e', 'setTimeout(Date, 1e5)']))
            trace(isRunning(child), isDeadOrDying(child), isRunning({ ...child, started: child.started + 'x' }))
            await require(${source} + '/process-tree').endTree([child], 0)
            trace(isRunning(child), isDeadOrDying(child))
          }
        }`,
    })
    const { trace } = await staf()
    assert.deepEqual([trace[0], trace.at(-1)], ['true false false', 'false true'])
    assert.doesNotMatch(trace.join(), /powershell/i)
  }

  async cancellingAWatchedRunTearsDownAndReports() {
    const { dir, exists, read } = project({
      'staf.config.ts': config(`teardown() { require('node:fs').writeFileSync('teardown', '') }`),
      'test/a.test.ts': `import { writeFileSync } from 'node:fs'
        export class A {
          afterEach() { writeFileSync('afterEach', '') }
          waits() { writeFileSync('started', ''); return new Promise((resolve) => setTimeout(resolve, 1e6)) }
        }`,
    })
    const run = startRun({ cwd: dir, args: ['--watch', '--reporter', 'json=report.json'] })
    currentTest().onCleanup(() => run.cancel())
    await until(() => exists('started'))
    run.cancel()
    assert.deepEqual([await run.exitCode, exists('afterEach'), exists('teardown')], [130, true, true])
    assert.equal(JSON.parse(read('report.json')).tests[0].outcome, 'broken')
  }

  async resumeTellsALiveRunFromAReusedId() {
    const { start, staf, at, trace } = project({
      'test/a.test.ts': `export class A { a() { trace('a') } async b() { trace('b'); if (process.env.WAIT) await sleep(1e6) } }`,
    })
    const { child, done } = start([], { env: { WAIT: '1' } })
    await until(() => trace().includes('b'))
    const journals = () =>
      fs
        .readdirSync(at('.staf/runs'))
        .filter((name) => name.endsWith('.ndjson'))
        .sort()
        .map((name) => at(`.staf/runs/${name}`))
    const [journal] = journals()
    assert.match((await staf(['--resume'])).output, /no unfinished run/)
    fs.rmSync(journals()[1])
    child.kill('SIGKILL')
    await done
    // The id now belongs to a process that is younger than the journal.
    const other = start([], { command: ['-e', 'setTimeout(() => {}, 1e6)'] })
    const [header, ...events] = fs.readFileSync(journal, 'utf8').split('\n')
    const reused = { ...JSON.parse(header), pid: other.child.pid, openedAt: Date.now() - 60_000 }
    fs.writeFileSync(journal, [JSON.stringify(reused), ...events].join('\n'))
    const resumed = await staf(['--resume'])
    assert.deepEqual([resumed.exit, resumed.trace], [0, ['b']])
  }

  async theRerunCommandForWindowsRunsItsTest() {
    const title = '50% of %OS% is "$5" & `more`!'
    const { dir, staf } = project({
      'test/a.test.ts': `import { it } from 'staf/suite'
        it(${JSON.stringify(title)}, () => { throw new Error('no') })
        it('other', () => {})`,
    })
    const word = isWindows
      ? /Run it again: npx staf (.*)/.exec((await staf()).stdout)?.[1]
      : quoteForWindows(`test/a.test.ts::${title}`)
    const listed = execSync(`"${process.execPath}" "${stafBin}" list --json ${word}`, { cwd: dir, env: cleanEnv() })
    assert.deepEqual(
      JSON.parse(listed.toString()).tests.map(({ name }) => name),
      [title],
    )
  }
}
