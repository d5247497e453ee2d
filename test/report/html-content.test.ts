import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import { applyEvent, startRecord } from '../../src/base/model/run-record'
import { collectPageData } from '../../src/report/formats/html/collect'
import { tempDir } from '../support/project'
import { attempt, failure, report, START } from './html-run'

const dataOf = (file) => JSON.parse(/id="run">(.*?)<\/script>/s.exec(fs.readFileSync(file, 'utf8'))?.[1] ?? '')

export class HtmlContentTest {
  async readsNothingFromOutsideTheRoot() {
    const [root, elsewhere] = [tempDir(), tempDir()]
    const other = path.join(elsewhere, 'other.ts')
    fs.writeFileSync(other, 'const notForTheReport = 1')
    fs.symlinkSync(other, path.join(root, 'link'))
    const paths = [path.relative(root, other), other, 'link', '.']
    const attachments = paths.map((each) => ({ name: 'x', contentType: 'text/plain', path: each }))
    const details = { attachments, ...failure('no', { stack: `Error: no\n    at ${other}:1:1` }) }
    const data = dataOf(report([{ name: 'a', attempts: [attempt('failed', 0, details)] }], { root }))
    const problems = data.files.map(({ problem }) => problem)
    assert.deepEqual(problems, [...Array(3).fill('it lies outside the project'), 'it is not a file'])
    assert.doesNotMatch(JSON.stringify(data), /notForTheReport/)
  }

  async findsTheAttachmentsOfAnotherMachineUnderItsOwnRoot() {
    const root = tempDir()
    fs.writeFileSync(path.join(root, 'log.txt'), 'here')
    const attachments = [{ name: 'log', contentType: 'text/plain', path: 'log.txt' }]
    const file = report([{ name: 'a', attempts: [attempt('passed', 0, { attachments })] }], {
      root,
      runRoot: `${root}-ci`,
    })
    assert.equal(atob(dataOf(file).files[0].base64), 'here')
  }

  async spendsItsRoomOnFailuresFirst() {
    const root = tempDir()
    const attach = (name, size) => {
      fs.writeFileSync(path.join(root, name), '')
      fs.truncateSync(path.join(root, name), size)
      return { name, contentType: 'image/png', path: name }
    }
    const limit = 5 * 1024 * 1024
    const full = Array.from({ length: 10 }, (_, index) => attach(`${index}.png`, limit))
    const tests = [
      { name: 'fine', attempts: [attempt('passed', 0, { attachments: [attach('small.png', 1)], stdout: 'more' })] },
      {
        name: 'bad',
        attempts: [
          attempt('failed', 0, { attachments: [attach('big.png', limit + 1), ...full], stdout: 'x'.repeat(50e6) }),
        ],
      },
    ]
    const run = startRecord({ root, startedAt: new Date(START).toISOString(), command: [] } as any)
    for (const { name, attempts } of tests) {
      applyEvent(run, {
        type: 'testsPlanned',
        tests: [{ id: name, name, file: '', line: 1, className: '', properties: {} }],
      })
      applyEvent(run, { type: 'attemptEnded', id: name, result: attempts[0] as any })
    }
    const data: any = collectPageData(run, { root } as any)
    const problems = data.files.map(({ problem }) => problem?.replace(/\. --large-attachments .*/, ''))
    assert.deepEqual(problems, [
      'it is larger than 5 MB',
      ...Array(10).fill(undefined),
      "the report's 50 MB for attachments are used up",
    ])
    assert.match(data.tests[0].attempts[0].stdout, /^Left out/)
    assert.equal(data.tests[1].attempts[0].stdout.length, 50e6)
  }
}
