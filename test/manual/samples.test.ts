import assert from 'node:assert/strict'
import { each } from 'staf'
import { follow, referenceSetting } from './follow'
import { pages, read } from './pages'

const sample = (name, code) => `\`\`\`ts\n// ${name}\n${code}\n\`\`\`\n`
const passing = sample('test/a.test.ts', 'export class ATest { async passes() {} }')

export class SamplesTest {
  @each(pages.filter((page) => /^ *(```|~~~)([cm]?ts|typescript)|^<!-- /im.test(read(page))).map((page) => ({ page })))
  async compileAndRun({ page }) {
    const markdown = read(page)
    await follow(markdown, page.startsWith('docs/reference/') ? referenceSetting(page, markdown) : {})
  }

  @each([
    { label: 'no name', markdown: '```ts\nlet a\n```\n', problem: /its file's name/ },
    { label: 'wrong type', markdown: passing.replace('{}', '{ const a: string = 1 }'), problem: /do not compile/ },
    { label: 'never imported', markdown: passing + sample('b.ts', 'export {}'), problem: /no command ran b\.ts/ },
    {
      label: 'failing',
      markdown: sample('test/a.test.ts', 'export class ATest { async fails() { throw new Error() } }'),
      problem: /exited with 1/,
    },
    {
      label: 'other output',
      markdown: `${passing}<!-- run: npx staf -->\n<!-- output -->\n\`\`\`text\n2 passed\n\`\`\`\n`,
      problem: /did not print "2 passed"/,
    },
  ])
  async aBadSampleIsNoticed({ markdown, problem }) {
    await assert.rejects(follow(markdown), problem)
  }
}
