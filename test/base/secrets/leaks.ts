// A project that lets secrets out in every way, and the search for them in what staf printed and stored.
import assert from 'node:assert/strict'
import fs from 'node:fs'
import { gunzipSync } from 'node:zlib'
import { config } from '../../support/project'

export const ENV = { TOKEN: 'Zq9xKv7L/p@ss&word', PIN: '48151623', STAGING_KEY: 'Zq9xKv7L-of-staging' }

const REPORTERS = ['junit=out/junit.xml', 'tap=out/report.tap', 'html=out/report.html', 'allure=out/allure']
export const ARGS = ['--env', 'staging', '--verbose', ...REPORTERS.flatMap((each) => ['--reporter', each])]

export const FILES = {
  'echo.cjs': `require('node:http').createServer((request, response) => response.end('', () => console.log('got', request.url)))
    .listen(0, '127.0.0.1', function () { require('node:fs').writeFileSync('port', String(this.address().port)); console.log('é issued Zq9x' + 'Kv7L-fetched\\nup') })`,
  'staf.config.ts': config(
    `secrets: [...NAMES, 'FETCHED', 'SESSION', 'MISSPELLED'],
    environments: { staging: { secrets: ['STAGING_KEY'] } },
    services: { echo: { command: 'node echo.cjs', ready: { output: /up/ } } },
    async setup({ vars }) {
      for (const char of process.env.TOKEN + '\\n') process.stdout.write(char)
      vars.fetched = process.env.FETCHED = ['Zq9x', 'Kv7L-fetched'].join('')
      vars.basic = btoa('qa:' + process.env.TOKEN)
    },
    fixtures: { async *session() {
      process.env.SESSION = ['Zq9x', 'Kv7L-session'].join('')
      yield process.env.SESSION
      delete process.env.SESSION
    } }`,
    `const NAMES = ['TOKEN', 'PIN']; console.error('loading with', process.env.TOKEN)`,
  ),
  'test/a.test.ts': `import fs from 'node:fs'
    import { expect } from 'staf/expect'
    const { TOKEN, PIN, STAGING_KEY } = process.env
    const read = (name) => fs.existsSync(name) ? fs.readFileSync(name, 'utf8') : ''
    export class A {
      async prints({ vars }) {
        console.log(STAGING_KEY, vars.fetched, 'Basic ' + vars.basic, JSON.stringify(JSON.stringify(TOKEN).replaceAll('/', '\\\\/')))
      }
      async differs() { expect('Bearer ' + TOKEN).toBe('Bearer ' + TOKEN.slice(0, 5) + '-older') }
      async throws({ session }) { throw Object.assign(new Error('refused ' + session), { pin: Number(PIN) }) }
      async callsAService({ vars }) {
        await fetch('http://127.0.0.1:' + read('port') + '/?key=' + vars.fetched)
        while (!read('.staf/services/echo.log').includes('got')) await sleep(20)
      }
      async attaches({ vars }, t) {
        fs.writeFileSync('app.yaml', 'token: ' + TOKEN)
        t.attach('yaml', { path: 'app.yaml' })
        t.attach('untyped', new TextEncoder().encode('é ' + vars.fetched))
        t.attach('utf16', Buffer.from('\\ufeffé ' + TOKEN + '.', 'utf16le').swap16())
        t.attach('binary', Buffer.concat([Buffer.from([0, 255]), Buffer.from(TOKEN), Buffer.from([0, 254])]))
        t.attach('large', Buffer.concat([Buffer.alloc(1024 * 1024 - 3, '.'), Buffer.from(TOKEN)]))
        fs.writeFileSync('app.log.gz', require('node:zlib').gzipSync('é ' + TOKEN))
        t.attach('gzip', { path: 'app.log.gz' })
      }
    }`,
}

const NEEDLES = ['Zq9xKv7L', 'p@ss', ENV.PIN, btoa(`qa:${ENV.TOKEN}`).slice(4, 16)]

export function assertNoNeedle(text, where) {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes must not hide a leak
  const plain = text.replace(/\0|(\x1b|\\u001b)\[\d+m/g, '')
  for (const needle of NEEDLES) assert.ok(!plain.includes(needle), `${needle} is in ${where}`)
}

export function assertNothingLeaked(site, { output, outcomes, test }) {
  assertNoNeedle(output, 'the output')
  const stored = ['out', '.staf'].flatMap((folder) =>
    fs.readdirSync(site.at(folder), { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()),
  )
  for (const { parentPath, name } of stored) assertNoNeedle(fs.readFileSync(`${parentPath}/${name}`, 'latin1'), name)

  assert.deepEqual(outcomes, {
    prints: 'passed',
    differs: 'failed',
    throws: 'broken',
    callsAService: 'passed',
    attaches: 'passed',
  })
  assert.match(output, /loading with \[secret TOKEN\]\n/)
  assert.match(output, /^\[secret TOKEN\]\n/m)
  assert.match(
    test('prints').attempts[0].stdout,
    /^\[secret STAGING_KEY\] \[secret FETCHED\] Basic cWE6\[secret TOKEN\]/,
  )
  const [{ message, fields }] = test('throws').attempts[0].errors
  assert.deepEqual([message, fields], ['refused [secret SESSION]', { pin: '[secret PIN]' }])
  assert.match(
    site.read('.staf/services/echo.log'),
    /é issued \[secret FETCHED\]\nup\n.*got \/\?key=\[secret FETCHED\]/s,
  )
  assert.deepEqual(output.match(/\w+(?= never had a value)/g), ['MISSPELLED'])

  const [yaml, untyped, utf16, binary, large, gzip] = test('attaches').attempts[0].attachments.map(({ path }) =>
    fs.readFileSync(site.at(path)),
  )
  assert.deepEqual(
    [
      String(yaml),
      String(untyped),
      utf16.swap16().toString('utf16le'),
      binary.toString('latin1'),
      String(large.subarray(-16)),
      String(gunzipSync(gzip)),
    ],
    [
      'token: [secret TOKEN]',
      'é [secret FETCHED]',
      '\ufeffé [secret TOKEN].',
      '\0\xff[secret TOKEN]****\0\xfe',
      '..[secret TOKEN]',
      'é [secret TOKEN]',
    ],
  )
}
