// Run by node:test and with no code of staf's: a broken runner must not be able to pass itself.
import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test } from 'node:test'
import { fileURLToPath } from 'node:url'

const bin = fileURLToPath(new URL('../../dist/cli.js', import.meta.url))

const suites = [
  ['a test that passes', 'export class A { async one() {} }', 0, '1 passed, 0 failed, 0 skipped'],
  [
    'a failed assertion',
    "import assert from 'node:assert'\nexport class A { async one() {} async two() { assert.equal(1, 2) } }",
    1,
    '1 passed, 1 failed, 0 skipped',
  ],
  [
    'a rejection after a wait',
    'export class A { async one() { await new Promise((_, no) => setTimeout(no, 5)) } }',
    1,
    '0 passed, 1 failed, 0 skipped',
  ],
  [
    'a test that exits with 0',
    'export class A { async one() { process.exit(0) } }',
    1,
    '0 passed, 1 failed, 0 skipped',
  ],
  ['a file that does not load', 'export class A { one(] {} }', 1, '0 passed, 0 failed, 0 skipped'],
  ['no tests', 'export {}', 1, '0 passed, 0 failed, 0 skipped'],
]

for (const [name, code, exitCode, lastLine] of suites) {
  test(`${name} exits with ${exitCode}`, (t) => {
    const cwd = mkdtempSync(join(tmpdir(), 'staf-outside-'))
    t.after(() => rmSync(cwd, { recursive: true }))
    mkdirSync(join(cwd, 'test'))
    writeFileSync(join(cwd, 'package.json'), '{}')
    writeFileSync(join(cwd, 'test/a.test.ts'), code)
    const { status, stdout } = spawnSync(process.execPath, [bin], {
      cwd,
      encoding: 'utf8',
      env: { PATH: process.env.PATH },
    })
    assert.deepEqual([status, stdout.trimEnd().split('\n').at(-1)], [exitCode, lastLine])
  })
}
