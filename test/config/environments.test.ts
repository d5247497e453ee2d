import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { writeFile } from 'node:fs/promises'
import { currentTest } from 'staf'
import * as v from 'valibot'
import { layEnvironments } from '../../config/environment'
import { applyVarFlags } from '../../config/var-flags'
import { config, project, suite, until } from '../support/project'

const adding = {
  keys: { issues: v.optional(v.any()) },
  merge: { issues: (base = [], more) => [...base, ...more] },
}
const lay = (given, env, more = {}): any =>
  layEnvironments(given, { env, hasOwnFile: true, with: [], replaced: [], onMissing() {}, ...more }, 'c.ts', [adding])

const LAYERS = `secrets: ['TOKEN'], vars: { url: 'local', size: 1 }, environments: {
  remote: { requires: ['TOKEN', 'REGION'], vars: { slow: true }, timeout: '1m' },
  staging: { extends: 'remote', vars: { url: 'https://ann:pw@staging' } },
  ci: { vars: { ci: true } } }`
const FLAGS = ['-e', 'staging', '--with', 'ci', '--var', 'size=3', '--var', 'auth.token=the-token']
const env = { TOKEN: 'the-token', REGION: 'eu' }

export class EnvironmentsTest {
  laysEachLayerOnceAndAddsUpItsGuards() {
    const given = {
      ...{ filter: 'base', forbid: 'a', secrets: ['A'], issues: [0], vars: { from: 'base' } },
      environments: {
        remote: { filter: 'smoke', forbid: 'b', requires: ['R'], issues: [1], vars: { from: 'remote' } },
        staging: { extends: 'remote', filter: 'fast', forbid: undefined, secrets: ['S'], vars: { from: 'staging' } },
        ci: { extends: ['remote'], requires: ['C'], issues: [2] },
        quick: { filter: 'quick' },
      },
    }
    assert.deepEqual(lay(given, 'staging', { with: ['ci'] }).settings, {
      ...{ filter: '(smoke) and (fast)', forbid: '(a) or (b)', secrets: ['A', 'S'], requires: ['R', 'C'] },
      ...{ issues: [0, 1, 2], vars: { from: 'staging' } },
    })
    assert.equal(lay(given, 'staging', { with: ['remote'] }).settings.vars.from, 'remote')
    assert.equal(lay(given, 'default', { with: ['quick'] }).settings.filter, '(base) and (quick)')
    const { filter, forbid, vars } = lay(given, 'quick', { replaced: ['remote'] }).settings
    assert.deepEqual([filter, forbid, vars.from], ['(quick) and (smoke)', '(a) or (b)', 'base'])
  }

  namesMistakesInAnyEnvironment() {
    const refused = (environments, pattern, more?) =>
      assert.throws(() => lay({ environments }, 'default', more), pattern)
    refused({ a: { extends: 'b' }, b: { extends: ['a'] } }, /circle: a -> b -> a/)
    refused(
      { remote: {}, a: { extends: 'remot' } },
      /environments\.a: extends: unknown environment "remot". Did you mean/,
    )
    refused({ a: { requires: 'TOKEN' } }, /environments\.a: requires: expected an array/)
    refused({ ci: {} }, /--with: unknown environment "cii"/, { with: ['cii'] })

    const given = {
      vars: { db: { baseUrl: 1 } },
      environments: { production: { vars: { db: { baseURL: 2 } } }, qa: {} },
    }
    assert.match(lay(given, 'production').mistakes.join(), /"db.baseURL" does not replace "db.baseUrl"/)
    const projects = { de: { vars: { db: { baseurl: 3 } } } }
    assert.match(lay({ ...given, projects }, 'qa').mistakes.join(), /projects.de: the var "db.baseurl"/)
    for (const name of ['prod', 'prd', 'Production', 'prodcution', 'qa2'])
      assert.match(lay(given, name).mistakes.join(), /only the file/)
    for (const name of ['uat', 'local', 'preview']) assert.deepEqual(lay(given, name).mistakes, [])
  }

  aVarTakesTheTypeThatItReplacesAndWinsOverProjects() {
    const vars = Object.freeze({ size: 1, on: false, zip: '1', db: Object.freeze({ port: 1, host: 'a' }) })
    const settings: any = { vars, projects: { de: { vars: { size: 2 } }, off: false } }
    assert.deepEqual(applyVarFlags(settings, ['size=3', 'on=true', 'zip=007', 'db.port=5', 'new.key=a=1']), [])
    assert.deepEqual(settings, {
      vars: { size: 3, on: true, zip: '007', db: { port: 5, host: 'a' }, new: { key: 'a=1' } },
      projects: { de: { vars: { size: 3 } }, off: false },
    })
    assert.match(applyVarFlags({ vars }, ['ZIP=2']).join(), /"ZIP" does not replace "zip"/)
    for (const wrong of ['size=', 'size=many', 'on=yes', 'zip.code=1', '__proto__.a=1', 'size', 'a..b=1'])
      assert.throws(() => applyVarFlags({ vars }, [wrong]), { name: 'UsageError' }, wrong)
  }

  async workersTheResumedRunAndThePrintedCommandKeepTheLayers() {
    const site = project({
      'staf.config.ts': config(`${LAYERS}, projects: { one: { vars: { size: 2 } } }`),
      'test/a.test.ts': suite(`export class A { @each([{ n: 1 }, { n: 2 }]) async fails({ env, vars }) {
        trace(env, JSON.stringify(vars)); assert.fail() } }`),
    })
    const seen = 'staging {"url":"https://ann:pw@staging","slow":true,"ci":true,"auth":{"token":"the-token"},"size":3}'
    const first = await site.staf([...FLAGS, '--workers', '1', '--bail'], { env })
    assert.deepEqual(first.trace, [seen])
    assert.match(
      first.stdout,
      /environment staging, extends remote, with ci, var size=3, var auth.token=\[secret TOKEN]/,
    )
    const resumed = await site.staf(['-e', 'staging', '--resume'], { env })
    assert.deepEqual([resumed.trace, /1 of 2 tests left/.test(resumed.stdout)], [[seen], true])
    const printed = /Run it again: npx staf (.*)/.exec(resumed.stdout)[1]
    const words = printed.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", ''))
    assert.deepEqual((await site.staf(words, { env })).trace, [seen])
    const { child, done } = site.start(['diagnose'], { env })
    assert.equal(await until(() => site.trace()[0]), seen)
    child.kill('SIGINT')
    await done
  }

  async showsTheConfigAndRefusesWhatIsMissingOrDoubtful() {
    const site = project({
      'staf.config.ts': config(LAYERS),
      '.env.stag': '',
      'test/a.test.ts': "trace('loaded'); export class A { async a({ env }) { trace(env); throw 1 } }",
    })
    const shown = await site.staf(['--show-config', ...FLAGS, '--threads', '3', '--meta', 'build=7'], {
      env: { ...env, STAF_HISTORY_URL: 'postgres://ci:key@127.0.0.1/runs' },
    })
    assert.deepEqual([shown.exit, shown.trace], [0, []])
    for (const line of [
      'Layers, from the lowest: base, remote, staging, ci.',
      'vars.url = "https://ann:***@staging"  (staging)',
      'vars.size = 3  (--var)',
      'vars.auth.token = "[secret TOKEN]"  (--var)',
      'timeout = "1m"  (remote)',
      'threadCount = 3  (command line)',
      'workers = 0  (default)',
      'meta.build = "7"  (command line)',
      'history.url = "postgres://[secret history.url]@127.0.0.1/runs"  (environment variable)',
    ])
      assert.ok(shown.stdout.includes(line), line)
    const json = await site.staf(['--show-config', '--json', '-e', 'remote'])
    assert.deepEqual([JSON.parse(json.stdout).vars.slow, /requires TOKEN, REGION/.test(json.stderr)], [true, true])

    const twice = await site.staf(['-e', 'staging', '-e', 'ci'])
    assert.deepEqual([twice.trace, /Warning: .*--env staging --with ci/.test(twice.output)], [['loaded', 'ci'], true])
    assert.match(twice.stdout, /Run it again: npx staf -e staging -e ci /)
    for (const [args, message] of [
      [['-e', 'staging'], /requires TOKEN, REGION, which have no value/],
      [['-e', 'staging', '-e', 'ci', '--strict'], /--with ci/],
      [['-e', 'stag', '--strict'], /none of the settings of "staging"/],
    ] as const) {
      const { exit, trace, stderr } = await site.staf([...args], { env: { TOKEN: '' } })
      assert.deepEqual([exit, trace], [2, []])
      assert.match(stderr, message)
    }
  }

  async readsAPipeOnceAndNodesOwnVariables() {
    if (process.platform === 'win32') currentTest().skip('Windows has no named pipes in folders')
    const site = project({
      'staf.config.ts': config("setup() { trace(require('shared')) }"),
      'libs/shared.js': "module.exports = 'shared'",
      'test/a.test.ts': "export class A { async a() { trace(process.env.PIN, require('shared')) } }",
    })
    execFileSync('mkfifo', [site.at('.env')])
    const written = writeFile(site.at('.env'), 'PIN=4711\nNODE_PATH=libs\nNODE_EXTRA_CA_CERTS=/dev/null\n')
    const { trace, output } = await site.staf(['--workers', '1'], {
      env: { NODE_PATH: undefined, NODE_EXTRA_CA_CERTS: undefined },
    })
    await written
    assert.deepEqual(trace, ['shared', '4711 shared'])
    assert.match(output, /\.env: Node reads NODE_EXTRA_CA_CERTS only as it starts/)
    const unanswered = await site.staf()
    assert.deepEqual(
      [unanswered.exit, /\.env is a named pipe, and nothing answered/.test(unanswered.stderr)],
      [2, true],
    )
  }

  async aVarFlagThatCannotMoveTheBrowserStartsNoStrictRun() {
    const native = (options) => `import { browserFixtures } from 'staf/playwright'
      export default { testPath: 'test', fixtures: browserFixtures(${options}) }`
    const configs = {
      'own.config.ts': native(`{ baseURL: 'http://127.0.0.1:1' }`),
      'vars.config.ts': native(''),
      'api.config.ts': native(`{ baseURL: 'http://127.0.0.1:1' }`).replace(
        'testPath',
        `vars: { baseURL: 'api' }, testPath`,
      ),
      'playwright.config.ts': `export default { projects: [{ name: 'a', use: { baseURL: 'http://127.0.0.1:1' } }] }`,
    }
    const site = project({ ...configs, 'test/a.test.ts': 'export class A { a() {} }' })
    const run = (file) => site.staf(['--config', file, '--strict', '--var', 'baseURL=http://127.0.0.1:2'])
    for (const file of ['own.config.ts', 'playwright.config.ts']) {
      const { exit, stderr } = await run(file)
      assert.equal(exit, 2)
      assert.match(stderr, /--var baseURL does not change the browser's baseURL, which the config sets to \S+:1\./)
    }
    for (const file of ['vars.config.ts', 'api.config.ts']) assert.equal((await run(file)).exit, 0)
  }
}
