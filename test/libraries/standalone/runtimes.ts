// Runs a project's script under Node, Bun, Deno or Chromium, and gives back what it printed.
import { execFile } from 'node:child_process'
import fs from 'node:fs'
import http from 'node:http'
import path from 'node:path'
import { currentTest } from 'staf'
import { launchChromium } from '../../support/chromium'
import { cleanEnv, repoRoot } from '../../support/project'

const TOOLS = path.join(repoRoot, 'test/peers/node_modules')

/** Bun's install script moves its binary out of the platform's package, and npm may or may not have run that script. */
function binaryOf(name, scope, ...elsewhere) {
  const packages = fs.existsSync(path.join(TOOLS, scope)) ? fs.readdirSync(path.join(TOOLS, scope)) : []
  const inPackage = [name, `${name}.exe`, `bin/${name}`, `bin/${name}.exe`]
  const files = [...packages.flatMap((each) => inPackage.map((file) => `${scope}/${each}/${file}`)), ...elsewhere]
  const found = files.map((file) => path.join(TOOLS, file)).find((file) => fs.existsSync(file))
  if (found) return found
  const reason = `${name} is not installed: run npm ci --prefix test/peers`
  if (!process.env.CI) currentTest().skip(reason)
  throw new Error(reason)
}

function execute(binary, args, dir) {
  // Neither runtime may look for updates, report a crash or write to the home folder.
  const quiet = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0' }
  const env = { ...cleanEnv(), ...quiet, DENO_DIR: path.join(dir, '.deno') }
  return new Promise<any>((resolve) => {
    execFile(binary, args, { cwd: dir, env, signal: currentTest().signal }, (error, stdout, stderr) => {
      console.log(stdout, stderr)
      resolve({ exit: error ? (error.code ?? error.signal) : 0, stdout })
    })
  })
}

export const node = (dir, script) => execute(process.execPath, [script], dir)
export const bun = (dir, script) => execute(binaryOf('bun', '@oven', 'bun/bin/bun.exe'), ['--no-install', script], dir)
export const deno = (dir, script) => execute(binaryOf('deno', '@deno'), ['run', '--cached-only', script], dir)

/** Loads the script with the import map of the manual, so with no bundler between staf and the page. */
export async function chromium(dir, script) {
  const manual = fs.readFileSync(path.join(repoRoot, 'docs/reference/standalone.md'), 'utf8')
  const [importMap] = /<script type="importmap">.*?<\/script>/s.exec(manual) as RegExpExecArray
  const server = http.createServer(({ url = '/' }, response) => {
    if (url === '/') return void response.setHeader('content-type', 'text/html').end(importMap)
    fs.readFile(path.join(dir, url), (error, code) => {
      response.writeHead(error ? 404 : 200, { 'content-type': 'text/javascript' }).end(code)
    })
  })
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve))
  currentTest().onCleanup(() => server.close())
  const browser = await launchChromium()
  currentTest().onCleanup(() => browser.close())
  const page = await browser.newPage()
  let stdout = ''
  page.on('console', (message) => {
    if (message.type() === 'log') stdout += `${message.text()}\n`
  })
  await page.goto(`http://127.0.0.1:${(server.address() as any).port}/`)
  await page.evaluate(`import('/${script}').then(() => {})`)
  console.log(stdout)
  return { exit: 0, stdout }
}
