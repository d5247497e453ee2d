import assert from 'node:assert/strict'
import { execFileSync, spawnSync } from 'node:child_process'
import path from 'node:path'
import { currentTest, timeout } from 'staf'
import { cleanEnv, project, stafBin, suite, until } from '../support/project'

const files = {
  'test/a.test.ts': suite(`import { existsSync } from 'node:fs'
  const opened = async () => { while (!existsSync('gate')) await sleep(20) }
  export class A {
    @test async quick() {}
    @retries({ count: 1, last: true }) async wobbly(_, t) { assert.equal(t.attempt, 2) }
    @each([1, 2, 3].map((n) => ({ label: n + ' long'.repeat(20) }))) async slow() { await opened() }
  }`),
}

/** Runs the command in a terminal that tmux emulates, on a server of this test's own. */
function inTerminal({ rows, env }) {
  if (spawnSync('tmux', ['-V']).error && !process.env.CI) currentTest().skip('tmux is not installed')
  const { dir, at, write } = project(files)
  const preload = `--require ${JSON.stringify(path.join(__dirname, '../support/globals.cjs'))}`
  const options = { cwd: dir, encoding: 'utf8', env: { ...cleanEnv(), NODE_OPTIONS: preload, ...env } } as const
  const tmux = (...args) => execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', at('tmux'), ...args], options)
  const command = ['sh', '-c', '"$@"; echo "exit $?"; read line', 'sh', process.execPath, stafBin, '--threads', '4']
  tmux('new-session', '-d', '-x', '70', '-y', String(rows), ...command)
  currentTest().onCleanup(() => tmux('kill-server'))
  const screen = (...flags) => tmux('capture-pane', '-p', '-J', '-S', '-', ...flags)
  const showing = (pattern) =>
    until(() => {
      const text = screen()
      return pattern.test(text) && text
    })
  return { screen, showing, openGate: () => write({ gate: '' }) }
}

@timeout('2m')
export class TerminalTest {
  async showsProgressAndLeavesNoTraceOfIt() {
    const { screen, showing, openGate } = inTerminal({ rows: 24, env: { NO_COLOR: '' } })
    const during = await showing(/(?:^ {2}› A › slow.*\n){3} {2}↻ A › wobbly retry after all first attempts/m)
    assert.match(during, /^█+░+ 1\/5 +1 passed/m)
    assert.match(during, /^ {2}› A › slow ?\[1 long.*…/m)
    assert.ok(screen('-e').includes('\x1b[32m'))
    openGate()
    const after = await showing(/exit \d/)
    assert.doesNotMatch(after, /[█░]|^ {2}› /m)
    assert.equal(after.match(/✓/g).length, 4)
    assert.match(after, /\n5 passed, 0 failed, 0 skipped *\nexit 0/)
  }

  async fitsALowWindowAndHonoursNoColor() {
    const { screen, showing, openGate } = inTerminal({ rows: 4, env: { NO_COLOR: '1' } })
    await showing(/░ 1\/5.*\n {2}› A › slow/)
    assert.ok(!screen('-e').includes('\x1b'))
    openGate()
    assert.doesNotMatch(await showing(/exit 0/), /[█░]|^ {2}› /m)
  }
}
