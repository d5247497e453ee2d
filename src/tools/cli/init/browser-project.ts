/** The files that `staf init --browser` writes. */

import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { findOnPath } from '../../../base/os/programs'
import { unlessThrows } from '../../../base/values/functions'

const SYSTEM_BROWSERS = ['chromium', 'chromium-browser', 'google-chrome', 'chromium-headless-shell']

const configText = (folder: string, program: string | undefined): string => `import { defineConfig } from 'staf'
import { browserFixtures } from 'staf/playwright'
import { serveDemoApp } from './${folder}/demo-app'

const config = defineConfig({
  testPath: '${folder}/tests',
  threadCount: 2,
  // A missing await, or a test that would not run, fails the run.
  strict: true,
  vars: { baseUrl: 'http://127.0.0.1:3000' },

  fixtures: {
    ...browserFixtures({${program ? `\n      launch: { executablePath: '${program}' },` : ''}
      trace: 'on-failure',
    }),
    // Stands in for your app. Delete it once baseUrl points at yours, which \`services\` can start.
    context: serveDemoApp,
  },

  // Each test runs once in each project. Choose one with --project.
  projects: {
    desktop: {},
    phone: {
      fixtures: { browserOptions: { context: { viewport: { width: 390, height: 700 }, isMobile: true, hasTouch: true } } },
    },
  },

  reporters: ['console', ['html', { file: 'reports/report.html' }]],
  // A tag that is not listed here is an error.
  properties: { tags: { values: ['smoke', 'destructive'] } },
  // Choose one with --env, and lay others over it: npx staf --env production --with ci
  environments: {
    production: { requires: ['BASE_URL'], vars: { baseUrl: process.env.BASE_URL }, forbid: 'destructive' },
    ci: { retries: 2, forbidOnly: true },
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

const DEMO_APP = `import type { BrowserContext } from 'staf/playwright'

const PAGE = \`<!doctype html>
<meta name="viewport" content="width=device-width">
<h1>Todos</h1>
<form><label>New todo <input></label></form>
<ul></ul>
<script>
  document.querySelector('form').onsubmit = (event) => {
    event.preventDefault()
    const item = document.createElement('li')
    item.textContent = document.querySelector('input').value
    document.querySelector('ul').append(item)
    event.target.reset()
  }
</script>\`

/** Answers every request with one page. A fixture that asks for its own name extends the one that it replaces. */
export async function serveDemoApp({ context }: { context: BrowserContext }): Promise<BrowserContext> {
  await context.route('**', (route) => route.fulfill({ contentType: 'text/html', body: PAGE }))
  return context
}
`

const PAGE_OBJECT = `import type { Locator, Page } from 'staf/playwright'

export class TodoPage {
  readonly items: Locator

  constructor(private readonly page: Page) {
    this.items = page.getByRole('listitem')
  }

  async open(): Promise<void> {
    await this.page.goto('/')
  }

  async add(todo: string): Promise<void> {
    await this.page.getByLabel('New todo').fill(todo)
    await this.page.keyboard.press('Enter')
  }
}
`

const TEST = `import { inject, tag } from 'staf'
import { expect } from 'staf/playwright'
import { TodoPage } from '../pages/todo-page'

export class TodoTest {
  @inject(TodoPage, 'page') todos!: TodoPage

  @tag('smoke')
  async listsWhatWasAdded() {
    await this.todos.open()
    await this.todos.add('Buy milk')
    await this.todos.add('Walk the dog')
    await expect(this.todos.items).toHaveText(['Buy milk', 'Walk the dog'])
  }
}
`

/** `commands` are those that must run before the tests can. */
export function browserProject(root: string, folder: string): { files: Record<string, string>; commands: string[] } {
  const playwright = unlessThrows(() => createRequire(join(root, 'package.json'))('playwright'))
  const isDownloaded = playwright !== undefined && existsSync(playwright.chromium.executablePath())
  const program = isDownloaded ? undefined : SYSTEM_BROWSERS.find((name) => findOnPath(name))
  return {
    files: {
      'staf.config.ts': configText(folder, program),
      [join(folder, 'demo-app.ts')]: DEMO_APP,
      [join(folder, 'pages', 'todo-page.ts')]: PAGE_OBJECT,
      [join(folder, 'tests', 'todo.test.ts')]: TEST,
    },
    commands: [
      ...(playwright ? [] : ['npm install -D playwright playwright-core']),
      ...(isDownloaded || program ? [] : ['npx playwright install chromium']),
    ],
  }
}
