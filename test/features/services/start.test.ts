import assert from 'node:assert/strict'
import { each } from 'staf'
import { serviceLog } from 'staf/supervise'
import { isAlive, until } from '../../support/project'
import { freePort, listen, service, site } from './site'

const warmsUp = `let asked = 0
require('node:http').createServer((_, response) => response.writeHead(++asked < 3 ? 503 : 200).end(String(asked)))
  .listen(process.env.PORT, '127.0.0.1')`

export class ServiceStartTest {
  async waitsUntilTheUrlAnswersWell() {
    const port = await freePort()
    const url = `http://127.0.0.1:${port}/`
    await site({ 'web.cjs': warmsUp }).supervise({
      web: { command: 'node web.cjs', env: { PORT: port }, ready: { url } },
    })
    assert.equal(await (await fetch(url)).text(), '4')
  }

  async waitsUntilThePortAccepts() {
    const port = await freePort()
    await site({ 'web.cjs': warmsUp }).supervise({
      web: { command: 'node web.cjs', env: { PORT: port }, ready: { port } },
    })
    assert.equal(await (await fetch(`http://127.0.0.1:${port}/`)).text(), '1')
  }

  async findsColouredOutputInChunksOnStderr() {
    const at = site()
    const command = `printf 'booting\\n\\033[32mup\\033[0m o' >&2; sleep 0.1; printf 'n 80\\n' >&2; sleep 100`
    await at.supervise({ web: { command, ready: { output: /^UP on \d+$/gi } } })
    assert.match(await serviceLog('web', at), /n 80\n.*ready/)
  }

  async passesCwdVariablesAndLocalPrograms() {
    const at = site({ 'my app/.keep': '', 'node_modules/.bin/.keep': '' })
    const command = 'echo "$(pwd)|$COUNT|${HOME-unset}|$PATH"; echo listening; sleep 100'
    await at.supervise({ web: service({ command, cwd: 'my app', env: { COUNT: 3, HOME: undefined } }) })
    assert.ok((await serviceLog('web', at)).includes(`${at.at('my app')}|3|unset|${at.at('node_modules/.bin')}:`))
    assert.equal(at.read('.staf/.gitignore'), '*\n')
  }

  async startsInOrderAndStopsInReverse() {
    const at = site()
    const noting = (name) =>
      service({
        command: `trap 'echo -${name} >> order; exit' TERM; echo +${name} >> order; echo listening; sleep 100 & wait`,
      })
    await (await at.supervise({ db: noting('db'), web: noting('web') })).stop()
    assert.equal(at.read('order'), '+db\n+web\n-web\n-db\n')
  }

  async showsTheLastOutputOfAServiceThatNeverGetsReady() {
    const at = site()
    const web = { command: 'echo $$ >> starts; echo migrating; sleep 100', ready: { output: 'never', timeout: '1s' } }
    await assert.rejects(at.supervise({ db: service(), web }), {
      message:
        'Service "web" was not ready after 1 s: waited for "never" in its output.\nIts last output:\n  migrating',
    })
    assert.deepEqual(at.starts().map(isAlive), [false, false])
  }

  @each([
    {
      label: 'early exit',
      web: service(),
      error: /exited with code 3 before it was ready[\s\S]*cannot open the database/,
    },
    { label: 'unknown program', web: service({ command: ['no-such-program'] }), error: /not be started: .*ENOENT/ },
    { label: 'missing cwd', web: service({ cwd: 'nowhere' }), error: /its cwd .*nowhere does not exist/ },
  ])
  async failsAtOnce({ web, error }) {
    const at = site({ broken: '' })
    await assert.rejects(at.supervise({ web }), error)
    assert.ok(at.starts().length <= 1)
  }

  async refusesAPortThatAnotherProcessHolds(_, t) {
    const at = site()
    const { port, close } = await listen()
    t.onCleanup(close)
    await assert.rejects(at.supervise({ web: service({ ready: { port } }) }), /already a listener on port \d+/)
    assert.deepEqual(at.starts(), [])
  }

  @each([{ strategy: 'attached' }, { strategy: 'daemon' }])
  async anAbortEndsWhatWasStarted({ strategy }) {
    const at = site()
    const controller = new AbortController()
    const starting = at.supervise(
      { web: service({ strategy, ready: { output: 'never' } }) },
      { signal: controller.signal },
    )
    await until(() => at.starts().length)
    controller.abort(new Error('interrupted'))
    await assert.rejects(starting, /interrupted/)
    assert.deepEqual(at.starts().map(isAlive), [false])
  }

  async startsWithoutALogUnderAnUnwritableRoot() {
    const at = site({ '.staf': 'a file stands in the way' })
    await at.supervise({ web: service() })
    process.kill(at.starts()[0], 'SIGUSR2')
    assert.match((await at.hears('down')).logTail, /out of cheese/)
    await assert.rejects(at.supervise({ web: service({ strategy: 'detached' }) }), /could not be supervised: .*\.staf/)
  }

  @each([
    { label: 'no command', web: {}, error: /services\.web\.command: expected/ },
    { label: 'unknown key', web: service({ redy: {} }), error: /services\.web\.redy: unknown key/ },
    { label: 'two signs', web: service({ ready: { port: 1, output: 'x' } }), error: /exactly one of/ },
    { label: 'bad url', web: service({ ready: { url: 'localhost:80' } }), error: /ready\.url: expected an http/ },
    { label: 'bad delay', web: service({ restart: { delay: 'soon' } }), error: /restart\.delay: expected milli/ },
    { label: 'bad strategy', web: service({ strategy: 'forever' }), error: /strategy: expected 'attached'/ },
    { label: 'bad monitor', web: service({ monitor: { onExit() {} } }), error: /monitor: expected an object/ },
  ])
  async namesAWrongOption({ web, error }) {
    await assert.rejects(site().supervise({ web }), error)
  }
}
