// The browser workload: the app that its tests use, and their text for each runner.
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { createServer } from 'node:http'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { numbersIn, testCount } from './workloads.mjs'

const CHROMIUM_NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome']
const PLAYWRIGHT_CORE = fileURLToPath(new URL('../node_modules/playwright-core', import.meta.url))

export function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter)
  const onPath = CHROMIUM_NAMES.flatMap((name) => folders.map((folder) => join(folder, name)))
  return process.env.CHROMIUM_PATH || onPath.find(existsSync)
}

/** The same for every runner. The flags keep Chromium from calling its makers' servers. */
export function launchOptions() {
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update']
  return JSON.stringify({ executablePath: findChromium(), args })
}

const PAGES = {
  '/': () => '<form action="/cart"><label>Item <input name="item"></label><button>Add</button></form>',
  '/cart': (item) => `<p role="status">Added item ${item}</p><a href="/order?item=${item}">Order</a>`,
  '/order': (item) => `<h1>Ordered item ${item}</h1>`,
}

/** The app counts the orders, so the check on the work does not rest on what a runner says of itself. */
export async function startApp(suite) {
  const orders = []
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1')
    const item = Number(searchParams.get('item'))
    if (pathname === '/order') orders.push(item)
    response.writeHead(pathname in PAGES ? 200 : 404, { 'content-type': 'text/html' })
    setTimeout(() => response.end(`<!doctype html>${PAGES[pathname]?.(item) ?? ''}`), suite.answersIn)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
    missingWork() {
      const [items, expected] = [new Set(orders).size, testCount(suite)]
      const isWhole = items === expected && orders.length === expected
      return isWhole ? undefined : `the app got ${orders.length} orders for ${items} of ${expected} items`
    },
  }
}

/** `hasText` writes one check of a locator's text. */
function steps(number, hasText = (locator, text) => `await expect(${locator}).toHaveText('${text}')`) {
  return [
    "await page.goto('/')",
    `await page.getByLabel('Item').fill('${number}')`,
    "await page.getByRole('button', { name: 'Add' }).click()",
    hasText("page.getByRole('status')", `Added item ${number}`),
    "await page.getByRole('link', { name: 'Order' }).click()",
    hasText("page.getByRole('heading')", `Ordered item ${number}`),
  ].join('\n    ')
}

export function stafBrowserFile(suite, file) {
  const methods = numbersIn(suite, file).map((n) => `  async orders${n}({ page }: Provided) {\n    ${steps(n)}\n  }\n`)
  const head = "import type { Provided } from 'staf'\nimport { expect } from 'staf/playwright'\n"
  return `${head}export class Group${file}Test {\n${methods.join('')}}\n`
}

export function stafBrowserConfig() {
  return `import { defineConfig } from 'staf'
import { browserFixtures } from 'staf/playwright'

export default defineConfig({
  testPath: 'test',
  threadCount: Number(process.env.AT_ONCE),
  fixtures: browserFixtures({ baseURL: process.env.APP_URL, launch: ${launchOptions()} }),
})
`
}

export function playwrightBrowserFile(suite, file) {
  const tests = numbersIn(suite, file).map((n) => `test('orders ${n}', async ({ page }) => {\n    ${steps(n)}\n})\n`)
  return `import { expect, test } from '@playwright/test'\n${tests.join('')}`
}

export function playwrightBrowserConfig(suite) {
  return `module.exports = {
  testDir: 'test',
  reporter: 'dot',
  fullyParallel: ${!suite.filesInOrder},
  workers: Number(process.env.AT_ONCE),
  use: { baseURL: process.env.APP_URL, launchOptions: ${launchOptions()} },
}
`
}

export function bareFile(suite, file) {
  const hasText = (locator, text) => `assert.equal(await ${locator}.innerText(), '${text}')`
  const tests = numbersIn(suite, file).map((n) => `  async (page) => {\n    ${steps(n, hasText)}\n  },\n`)
  return `const assert = require('node:assert/strict')\nmodule.exports = [\n${tests.join('')}]\n`
}

/** The least that can run the tests: one browser, a context for each test, and no reports. */
export function bareScript() {
  return `const { chromium } = require(${JSON.stringify(PLAYWRIGHT_CORE)})
const queue = require('node:fs').readdirSync('test').flatMap((file) => require('./test/' + file))
let passed = 0

async function work(browser) {
  for (let test; (test = queue.shift()); passed++) {
    const context = await browser.newContext({ baseURL: process.env.APP_URL })
    await test(await context.newPage())
    await context.close()
  }
}

chromium.launch(${launchOptions()}).then(async (browser) => {
  await Promise.all(Array.from({ length: Number(process.env.AT_ONCE) }, () => work(browser)))
  await browser.close()
  console.log(passed + ' passed')
})
`
}
