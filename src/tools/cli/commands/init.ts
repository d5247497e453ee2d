/** `staf init`: writes a config and a first test, and overwrites nothing. */

import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import { locateConfig } from '../../../../config/find'
import { loadConfig } from '../../../../config/load'
import { UsageError } from '../../../base/errors/usage-error'
import { STAF_COMMAND } from '../../../base/os/shell-words'
import { writeProblem } from '../../../base/os/write-problem'
import { findPlaywrightConfig } from '../../../core/discover/test-files'
import type { ProcessGuard } from '../../../core/guard/process-guard'
import { FEATURES } from '../../../features'
import type { Arguments } from '../arguments'
import { buildNotes } from '../init/build-notes'

const configText = (testPath: string): string => `import { defineConfig } from 'staf'

const config = defineConfig({
  testPath: '${testPath}',
  threadCount: 4,
  // A test that would not run, or a misspelled filter, fails the run.
  strict: true,
  vars: { baseUrl: 'http://127.0.0.1:3000' },
  // A tag that is not listed here is an error.
  properties: { tags: { values: ['smoke', 'destructive'] } },
  // Choose one with --env, and lay others over it: npx staf --env production --with ci
  environments: {
    production: { requires: ['BASE_URL'], vars: { baseUrl: process.env.BASE_URL }, forbid: 'destructive' },
    ci: { retries: 2, forbidOnly: true, reporters: ['console', ['junit', { file: 'reports/junit.xml' }]] },
  },
})

export default config

// Gives \`Provided\` the types of these vars and fixtures.
declare module 'staf' {
  interface Register {
    config: typeof config
  }
}
`

const fromPlaywrightText = (file: string): string => `import { defineConfig } from 'staf'
import { fromPlaywright } from 'staf/playwright'
import playwright from './${file.replace(/\.ts$/, '').replace(/\.([cm])ts$/, '.$1js')}'

// A key of staf's own goes after the spread, such as analyze or environments.
export default defineConfig({ ...fromPlaywright(playwright) })
`

const TEST_TEXT = `import { type Provided, type TestContext, tag } from 'staf'
import { assertThat, startsWith } from 'staf/assert'

export class ExampleTest {
  @tag('smoke')
  async hasBaseUrl({ vars }: Provided, t: TestContext) {
    await t.step('check the address', () => assertThat(vars.baseUrl, startsWith('http')))
  }
}
`

const PLAIN_TEST_TEXT = `import { assertThat, equalTo } from 'staf/assert'

export class ExampleTest {
  async adds() {
    assertThat(1 + 1, equalTo(2))
  }
}
`

export async function initCommand({ words, flags }: Arguments, { terminal }: ProcessGuard): Promise<number> {
  if (words.length > 0)
    throw new UsageError(`staf init takes no arguments, but got "${words[0]}". Run it in the project's folder.`)
  const say = (line: string): void => terminal.write(`${line}\n`)
  const written: string[] = []
  const write = (file: string, text: string): void => {
    const name = relative('.', file)
    const isNew = createIfMissing(name, text)
    if (isNew) written.push(name)
    say(isNew ? `Wrote ${name}` : `Kept ${name}, which is already there.`)
  }
  const place = locateConfig()
  const existing = place.file
  const hasConfig = existing && place.root === process.cwd()
  const playwright = findPlaywrightConfig(process.cwd())
  if (flags.browser) {
    if (hasConfig) {
      const fix = "Add browserFixtures() from 'staf/playwright' to its fixtures, or run this in an empty folder."
      throw new UsageError(`${relative('.', existing)} is already there, and staf init overwrites nothing. ${fix}`)
    }
    const { files, commands } = (await import('../init/browser-project')).browserProject(process.cwd(), freeFolder())
    for (const [file, text] of Object.entries(files)) write(file, text)
    for (const command of commands) say(`First run: ${command}`)
  } else if (hasConfig) {
    say(`Kept ${relative('.', existing)}, which is already there.`)
    const { testPaths } = await loadConfig({ features: FEATURES, source: place, isLenient: true })
    const [folder] = testPaths
    if (folder && !testPaths.some((path) => existsSync(path) || /[*?{]/.test(path)))
      write(join(folder, 'example.test.ts'), PLAIN_TEST_TEXT)
  } else if (playwright) {
    say(`Found the Playwright Test config ${playwright}. Its suite runs with no edit.`)
    write('staf.config.ts', fromPlaywrightText(playwright))
  } else if (!(await adoptTests(say, write))) {
    const folder = freeFolder()
    write('staf.config.ts', configText(folder))
    write(join(folder, 'example.test.ts'), TEST_TEXT)
  }
  for (const note of buildNotes(process.cwd(), written)) say(`Note: ${note}`)
  say(`Run the tests with: ${STAF_COMMAND.join(' ')}`)
  return 0
}

/** A folder that is already there may hold the tests of another runner. */
function freeFolder(): string {
  return ['e2e', 'test', 'staf-tests'].find((name) => !existsSync(name)) ?? 'staf-tests'
}

/** Writes a config for the project's Mocha, Jest or Vitest tests. Returns false if it has none. */
async function adoptTests(say: (line: string) => void, write: (file: string, text: string) => void): Promise<boolean> {
  const adoption = await (await import('../init/existing-suites')).adoptExistingSuites(process.cwd())
  if (!adoption) return false
  say(adoption.summary)
  for (const [file, text] of Object.entries(adoption.files)) write(file, text)
  for (const note of adoption.notes) say(`Note: ${note}`)
  return true
}

function createIfMissing(file: string, text: string): boolean {
  if (existsSync(file)) return false
  try {
    mkdirSync(dirname(resolve(file)), { recursive: true })
    writeFileSync(file, text, { flag: 'wx' })
    return true
  } catch (error) {
    throw new UsageError(`Cannot write ${file}: ${writeProblem(error) ?? (error as Error).message}.`)
  }
}
