// Generates suites whose bodies log what they truly did, and the commands to play on them.
import fc from 'fast-check'
import { CHROMIUM_FLAGS, requireChromium } from '../../../support/chromium'
import { config, suite } from '../../../support/project'

const sometimes = (times) => fc.nat(times - 1).map((pick) => pick === 1)
const among = (...values) => fc.constantFrom(...values)

const tests = fc.array(
  fc.record({
    suite: among('A', 'B'),
    does: among(
      ...Array(6).fill('pass'),
      'fail',
      'fail',
      'crash',
      'flake',
      'flake',
      'differ',
      'throwLate',
      'takeDown',
      'interrupt',
    ),
    rows: among('', '', '', 'file', 'provider'),
    skip: sometimes(8),
    excuse: among('', '', '', 'quarantine', 'knownIssue'),
    urgent: fc.boolean(),
    login: among('ann', 'boss'),
    needs: fc.option(fc.nat(), { freq: 2 }),
    mended: fc.boolean(),
  }),
  { minLength: 3, maxLength: 6 },
)

export const cases = fc.noBias(
  fc
    .record({
      tests,
      classMark: among('', '', '@serial', '@scenario'),
      projects: among([''], [''], ['x', 'y']),
      isOrdered: fc.boolean(),
      onFailure: among('', '', '', '', 'run.stop()', 'tests.length = 0', 'tests.pop()'),
      health: fc.boolean(),
      logins: sometimes(8),
      providerIsDown: sometimes(5),
      autoQuarantine: sometimes(3),
      gate: among('', '', '', 'half', 'urgent'),
      executor: among('process', 'process', 'process', 'workers', 'workers', 'redis'),
      flags: fc.subarray(['--retries 1', '--bail', '--threads 2', '--shuffle 3', '--repeat 2']),
      shards: among(1, 1, 2),
      // What follows the first run.
      next: among('rerun', 'rerun', 'otherConfig', 'otherVar', 'newBug', 'changed'),
    })
    .map((spec) => ({
      ...spec,
      tests: spec.tests.map(({ needs, ...test }, n) => ({
        ...test,
        // An interrupted run does not wait for the timer, so the body's log would name a failure that never came.
        does: test.does === 'throwLate' && spec.tests.some(({ does }) => does === 'interrupt') ? 'crash' : test.does,
        // A step can have neither rows nor, beside an earlier step's dependents, a prerequisite that would form a circle.
        rows: spec.classMark === '@scenario' ? '' : test.rows,
        prerequisite: needs === null || n === 0 ? undefined : needs % n,
      })),
    })),
)

/** Each attempt logs `did KEY RESULT`. Only the last row misbehaves, and nothing does on the phone. */
const ACT = `import fs from 'node:fs'
  import { rowsFrom } from 'staf'
  import { expect } from 'staf/expect'
  import behaviours from './does.json'
  const provider = async () => { if (process.env.PROVIDER_IS_DOWN) throw new Error('no rows'); return [{ row: 'a' }, { row: 'b' }] }
  async function act(name, { row, vars, user, wantedUser }, { properties }) {
    const key = name + (row ? '[' + row + ']' : '') + '@' + (properties.project ?? '')
    const log = (result) => trace(vars.device === 'phone' ? 'phone' : 'did', key, result)
    if (user !== wantedUser) return log('wrongUser')
    const does = row === 'a' || vars.device === 'phone' || process.env.ALL_PASS ? 'pass' : behaviours[name]
    const isOnce = ['flake', 'takeDown', 'interrupt'].includes(does)
    const result = does === 'pass' || (isOnce && nth(key) > 1) ? 'passed' : does
    log(result)
    if (behaviours[name + 'HasSnapshot']) expect(result === 'differ' ? 'changed' : key).toMatchSnapshot()
    if (result === 'passed' || result === 'differ') return
    if (does === 'crash') throw new TypeError('something else')
    if (does === 'throwLate') return void setTimeout(() => assert.fail('late'), 5)
    if (does === 'takeDown') fs.writeFileSync('down', '')
    if (does !== 'interrupt') assert.fail('wrong')
    process.kill(Number(fs.readFileSync('pid', 'utf8')), 'SIGTERM')
    await sleep(600_000)
  }`

export function behavioursFile(tests, doesOf = (test, _n) => test.does) {
  const entries = tests.flatMap((test, n) => [
    [`t${n}`, doesOf(test, n)],
    [`t${n}HasSnapshot`, test.does === 'differ'],
  ])
  return { 'test/does.json': JSON.stringify(Object.fromEntries(entries)) }
}

export function filesOf(spec) {
  const { tests, classMark } = spec
  const method = ({ rows, skip, excuse, urgent, login, prerequisite }, n) => {
    const marks = [
      skip && '@skip',
      excuse === 'quarantine' && `@quarantine('known')`,
      excuse === 'knownIssue' && `@knownIssue('QA-1', { error: 'wrong' })`,
      urgent && `@tag('urgent')`,
      rows && `@each(${rows === 'file' ? `rowsFrom('rows.csv')` : 'provider'})`,
      spec.logins && `@property('login', '${login}')`,
      prerequisite !== undefined && `@dependsOn('${tests[prerequisite].suite}.t${prerequisite}')`,
    ]
    const wanted = ['vars', rows && 'row'].filter(Boolean).join(', ')
    const user = spec.logins ? `, user: (await context.cookies())[0]?.value, wantedUser: '${login}'` : ''
    const body = `await act('t${n}', { ${wanted}${user} }, t)`
    return `${marks.filter(Boolean).join(' ')} async t${n}({ ${wanted}${spec.logins ? ', context' : ''} }, t) { ${body} }`
  }
  const classes = ['A', 'B'].map((name) => {
    const methods = tests.flatMap((test, n) => (test.suite === name ? method(test, n) : []))
    return methods.length > 0 ? `${classMark} export class ${name} {\n${methods.join('\n')}\n}` : ''
  })
  return {
    'staf.config.ts': configOf(spec, 'desktop'),
    'phone.config.ts': configOf(spec, 'phone'),
    'test/a.test.ts': suite(`${ACT}\n${classes.join('\n')}`),
    'test/rows.csv': 'row\na\nb\n',
    '.gitignore': '*\n!*/\n!/test/**\n!*.ts\n',
    ...behavioursFile(tests),
  }
}

function configOf({ projects, isOrdered, health, onFailure, logins, autoQuarantine }, device) {
  const launch = logins && JSON.stringify({ executablePath: requireChromium(), args: CHROMIUM_FLAGS })
  const settings = [
    `timeout: '2m', vars: { device: '${device}' }, setup: () => fs.writeFileSync('pid', String(process.pid))`,
    `gates: { half: [{ minPassRate: 0.5 }], urgent: [{ filter: 'urgent', minTests: 0 }] }`,
    projects.length > 1 && `projects: { x: {}, y: { dependencies: [${isOrdered ? `'x'` : ''}] } }`,
    health && 'health: { check, interval: 1 }',
    autoQuarantine && 'quarantine: { flakeRate: 0.1, minRuns: 1 }',
    logins && `fixtures: browserFixtures({ launch: ${launch}, logins: { ann: as('ann'), boss: as('boss') } })`,
    onFailure && `analyze(test, { status }, tests, run) { if (status !== 'passed') { trace('cut'); ${onFailure} } }`,
  ]
  const head = `import fs from 'node:fs'
    ${logins ? `import { browserFixtures } from 'staf/playwright'` : ''}
    const as = (value) => ({ context }) => context.addCookies([{ name: 'user', value, url: 'http://127.0.0.1' }])
    const check = () => { if (!fs.existsSync('down')) return true; fs.rmSync('down'); return false }`
  return config(settings.filter(Boolean).join(', '), head)
}
