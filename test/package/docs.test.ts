import assert from 'node:assert/strict'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { FLAGS } from '../../src/cli/flags'
import { project, repoRoot } from '../support/project'
import { typeCheck } from '../support/type-check'

const manual = readdirSync(join(repoRoot, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`)
const pages = ['README.md', ...manual]
const read = (page) => readFileSync(join(repoRoot, page), 'utf8')
const samplesOf = (page) => [...read(page).matchAll(/^```ts\n([\s\S]*?)^```/gm)].map(([, code]) => code)

/** A sample that opens with a comment such as `// e2e/a.test.ts` is that file, so that others can import it. */
function filesOf(page) {
  const files = new Map()
  for (const [index, code] of samplesOf(page).entries()) {
    const name = code.match(/^\/\/ ([\w./-]+\.ts)\n/)?.[1]
    files.set(name && !files.has(name) ? name : `sample-${index + 1}.ts`, code)
  }
  return [...files]
}

export class DocsTest {
  async everySampleTypeChecks() {
    // A sample that registers its config types `Provided` for its whole program, so its page is checked alone.
    const registers = (page) => read(page).includes('interface Register')
    for (const group of [pages.filter((page) => !registers(page)), ...pages.filter(registers).map((page) => [page])]) {
      const files = group.flatMap((page) => filesOf(page).map(([name, code]) => [`${page}/${name}`, code]))
      assert.equal(await typeCheck(Object.fromEntries(files), { type: 'module', module: 'preserve' }), '')
    }
  }

  async theReadmesSuitePasses() {
    const { exit, stdout } = await project(Object.fromEntries(filesOf('README.md'))).staf()
    assert.deepEqual([exit, stdout.trimEnd().split('\n').at(-1)], [0, '3 passed, 0 failed, 0 skipped'])
  }

  async everyLinkLeadsSomewhereAndEveryPageIsListed() {
    const anchorsOf = (page) =>
      [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      )
    for (const page of pages) {
      for (const [link, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)) {
        const target = path ? join(dirname(page), path) : page
        assert.ok(
          existsSync(join(repoRoot, target)) && (!anchor || anchorsOf(target).includes(anchor)),
          `${page}: ${link}`,
        )
      }
    }
    assert.deepEqual(
      manual.filter((page) => !read('README.md').includes(`(${page})`)),
      [],
    )
  }

  async everyFlagIsInTheManual() {
    assert.deepEqual(
      Object.keys(FLAGS).filter((name) => !read('docs/command-line.md').includes(`--${name}`)),
      [],
    )
  }
}
