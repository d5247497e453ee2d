import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { currentTest, each, timeout } from 'staf'
import { bundledPackages } from '../../scripts/entries.mjs'
import { brokenLinks } from '../manual/links'
import { CHROMIUM_FLAGS, requireChromium } from '../support/chromium'
import { cleanEnv, repoRoot, tempDir } from '../support/project'
import { lockedPackagesRegistry } from '../support/registry'

const manifest = JSON.parse(readFileSync(join(repoRoot, 'package.json'), 'utf8'))
const peers = JSON.parse(readFileSync(join(repoRoot, 'test/peers/package.json'), 'utf8')).devDependencies
const OLDEST_TYPESCRIPT = peers['typescript-oldest'].split('@')[1]
const call = async (cwd, command, ...args) =>
  (await promisify(execFile)(command, args, { cwd, env: cleanEnv(), signal: currentTest().signal })).stdout

/** Packs a copy without the `prepare` script, which would rebuild dist/ under the other tests. */
async function pack() {
  const dir = tempDir()
  for (const name of ['README.md', 'LICENSE', ...manifest.files.filter((name) => !name.startsWith('!'))])
    cpSync(join(repoRoot, name), join(dir, name), { recursive: true })
  writeFileSync(join(dir, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }))
  const [{ filename, files }] = Object.values<any>(JSON.parse(await call(dir, 'npm', 'pack', '--json')))
  return { tarball: join(dir, filename), paths: files.map(({ path }) => path) }
}

/** The locked versions of the package's dependencies, which `npm ci` has left in npm's cache. */
function lockFileFor(tarball) {
  const { packages } = JSON.parse(readFileSync(join(repoRoot, 'package-lock.json'), 'utf8'))
  const needed = Object.entries<any>(packages).filter(([path, { dev, devOptional }]) => path && !dev && !devOptional)
  const { version, dependencies, bin } = manifest
  const own = {
    '': { dependencies: { staf: `file:${tarball}` } },
    'node_modules/staf': { version, resolved: `file:${tarball}`, dependencies, bin },
  }
  return { lockfileVersion: 3, packages: { ...own, ...Object.fromEntries(needed) } }
}

const packageOf = (specifier) => specifier.match(/^(@[^/]+\/)?[^/]+/)[0]

export class InstallTest {
  async shipsTheLicenceOfEachBundledPackage() {
    const notices = readFileSync(join(repoRoot, 'dist/THIRD-PARTY-NOTICES.txt'), 'utf8').split(/^={80}\n/m)
    for (const name of bundledPackages.map(packageOf)) {
      assert.match(notices.find((notice) => notice.startsWith(`${name} `)) ?? '', /copyright/i, name)
    }
  }

  async theDeclarationsImportOnlyWhatAUserGets() {
    const folder = join(repoRoot, 'dist/types')
    const texts = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.d.ts'))
      .map((name) => readFileSync(join(folder, name), 'utf8'))
    // A user need not have @types/node.
    assert.deepEqual(texts.join('').match(/NodeJS\.\w+|'node:\w+'/g), null)
    const imported = texts
      .flatMap((text) => [...text.matchAll(/^(?:import|export) (?:.* from )?'(?!\.)(.*)';$/gm)])
      .map(([, specifier]) => packageOf(specifier))
    assert.ok(imported.includes('expect'))
    const installed = { ...manifest.dependencies, ...manifest.peerDependencies }
    assert.deepEqual(
      imported.filter((name) => !(name in installed)),
      [],
    )
  }

  async theTarballWorksInAnEmptyFolder() {
    const { tarball, paths } = await pack()
    assert.deepEqual(paths.filter((path) => !/^(dist|docs|examples)\/(?!.*\/(\.staf|reports)\/)/.test(path)).sort(), [
      'CONTRIBUTING.md',
      'LICENSE',
      'README.md',
      'globals.d.ts',
      'package.json',
    ])
    const dir = tempDir()
    const lock = lockFileFor(tarball)
    writeFileSync(join(dir, 'package.json'), JSON.stringify(lock.packages['']))
    writeFileSync(join(dir, 'package-lock.json'), JSON.stringify(lock))
    await call(dir, 'npm', 'ci', '--offline', '--no-audit', '--no-fund')

    assert.deepEqual(brokenLinks(join(dir, 'node_modules/staf')), [])

    await call(dir, 'npx', '--offline', 'staf', 'init')
    for (const flags of [[], ['--workers', '1', '-e', 'ci', '--reporter', 'html']]) {
      assert.match(await call(dir, 'npx', '--offline', 'staf', ...flags), /\n1 passed, 0 failed, 0 skipped\n$/)
    }
    const entries = Object.keys(manifest.exports)
      .filter((name) => name !== './package.json' && name !== './globals') // the second has only types
      .map((name) => `staf${name.slice(1)}`)
    const script = `(async () => { for (const name of ${JSON.stringify(entries)}) {
      const imported = await import(name), required = Object.keys(require(name))
      if (required.length === 0 || required.some((key) => !(key in imported) && !(key in (imported.test ?? {})))) console.log(name)
    } })()`
    assert.equal(await call(dir, process.execPath, '-e', script), '')
  }

  @timeout('5m')
  @each([
    { label: 'pnpm', program: 'pnpm/bin/pnpm.cjs', more: { typescript: OLDEST_TYPESCRIPT, '@types/node': '*' } },
    { label: "Yarn with Plug'n'Play", program: '@yarnpkg/cli-dist/bin/yarn.js', more: {} },
  ])
  async theTarballWorksWithWorkersAndABrowserUnder({ program, more }) {
    const chromium = requireChromium()
    const manager = join(repoRoot, 'test/peers/node_modules', program)
    if (!existsSync(manager) && !process.env.CI) currentTest().skip('run npm ci --prefix test/peers')
    const [dir, home, registry] = [tempDir(), tempDir(), await lockedPackagesRegistry()]
    const devDependencies = { staf: `file:${(await pack()).tarball}`, playwright: '*', ...more }
    const compilerOptions = { strict: true, noEmit: true, target: 'es2022', module: 'nodenext' }
    const files = {
      'package.json': JSON.stringify({ devDependencies }),
      'tsconfig.json': JSON.stringify({ compilerOptions }),
      'entries.ts': Object.keys(manifest.exports)
        .flatMap((name) => (name.endsWith('.json') ? [] : `import 'staf${name.slice(1)}'`))
        .join('\n'),
      'yarn.lock': '',
      '.npmrc': `registry=${registry}\nstore-dir=${home}\ncache-dir=${home}\nupdate-notifier=false\nignore-scripts=true`,
      '.yarnrc.yml': JSON.stringify({
        npmRegistryServer: registry,
        unsafeHttpWhitelist: ['127.0.0.1'],
        globalFolder: home,
        npmMinimalAgeGate: 0,
        enableTelemetry: false,
        enableScripts: false,
      }),
    }
    for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text)
    const run = (...args) => call(dir, process.execPath, manager, ...args)
    await run('install')
    await run('staf', 'init', '--browser')
    const launch = JSON.stringify({ executablePath: chromium, args: CHROMIUM_FLAGS })
    const written = readFileSync(join(dir, 'staf.config.ts'), 'utf8').replace(/ launch: .*/, '')
    writeFileSync(join(dir, 'staf.config.ts'), written.replace('trace:', `launch: ${launch}, trace:`))
    const esModule = `import { expect } from 'staf/expect'; import { TodoPage } from '../pages/todo-page.js'
      export class EsTest { imports() { expect(TodoPage.name).toBe('TodoPage') } }`
    writeFileSync(join(dir, 'e2e/tests/es.test.mts'), esModule)
    assert.match(await run('staf', '--workers', '1', '--project', 'desktop'), /\n2 passed, 0 failed, 0 skipped\n$/)
    if ('typescript' in more) assert.equal(await run('tsc').catch((error) => error.stdout), '')
  }

  async publintAndAreTheTypesWrongFindNothing() {
    const { tarball } = await pack()
    const tool = (name) => join(repoRoot, 'test/peers/node_modules/.bin', name)
    if (!existsSync(tool('attw')) && !process.env.CI) currentTest().skip('run npm ci --prefix test/peers')
    assert.doesNotMatch(await call(repoRoot, tool('publint'), 'run', tarball, '--strict'), /Errors|Warnings/)
    assert.match(await call(repoRoot, tool('attw'), tarball, '--no-definitely-typed'), /No problems found/)
  }
}
