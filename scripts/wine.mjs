// Sets up Wine and Windows' Node, installs the built package for Windows, and runs its command on a copy of the tests.
import { spawn, spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import fs from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { installSystemTools, isOnPath } from './system-packages.mjs'

const NODE_MAJOR = 22
const LINKER = 'x86_64-w64-mingw32-ld'

// Not in node_modules/.cache, since staf would take the tests for the files of a package.
const folder = resolve(process.env.STAF_WINE_FOLDER ?? join(homedir(), '.cache/staf-wine'))
const project = join(folder, 'project')
const env = {
  ...process.env,
  WINEPREFIX: join(folder, 'prefix'),
  WINEDEBUG: '-all',
  // Or Wine would offer to download Mono and Gecko.
  WINEDLLOVERRIDES: 'mscoree,mshtml=',
}

const onDriveZ = (path) => `Z:${path.replaceAll('/', '\\')}`

function run(command, args, cwd) {
  const log = join(folder, 'setup.log')
  // A file, since Wine's server would hold a pipe open.
  const descriptor = fs.openSync(log, 'w')
  const { status, error } = spawnSync(command, args, { cwd, env, stdio: ['ignore', descriptor, descriptor] })
  fs.closeSync(descriptor)
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed.\n${error ?? fs.readFileSync(log, 'utf8')}`)
}

function setUpWine() {
  const missing = installSystemTools({ wine: ['wine', 'wine64'], [LINKER]: 'binutils-mingw-w64-x86-64' })
  if (missing.length > 0) throw new Error(`Could not install ${missing.join(' and ')}.`)
  const library = join(env.WINEPREFIX, 'drive_c/windows/system32/bcryptprimitives.dll')
  const done = join(env.WINEPREFIX, 'set-up')
  if (fs.existsSync(done)) return
  console.log(`Setting up Wine in ${folder}`)
  run('wineboot', ['--init'])
  run('wine', ['winecfg', '-v', 'win10'])
  if (!fs.existsSync(library)) {
    // esbuild asks for ProcessPrng, which Wine 8 lacks. This library forwards it to an older function of the same shape.
    fs.writeFileSync(join(folder, 'random.def'), 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n')
    run(LINKER, ['--shared', '--entry=0', '-o', library, 'random.def'], folder)
  }
  fs.writeFileSync(done, '')
}

async function windowsNode() {
  if (process.env.STAF_WINDOWS_NODE) return resolve(process.env.STAF_WINDOWS_NODE)
  const file = join(folder, 'node/node.exe')
  if (fs.existsSync(file)) return file
  console.log(`Fetching Node ${NODE_MAJOR} for Windows`)
  if (isOnPath('micromamba') && !process.env.NODEJS_ORG_MIRROR) {
    const source = ['--platform', 'win-64', '-c', 'conda-forge', `nodejs=${NODE_MAJOR}`]
    run('micromamba', ['create', '-y', '-p', dirname(file), ...source])
  } else await downloadNode(file)
  return file
}

async function downloadNode(file) {
  const get = async (name) => {
    const url = `${process.env.NODEJS_ORG_MIRROR ?? 'https://nodejs.org/dist'}/latest-v${NODE_MAJOR}.x/${name}`
    const response = await fetch(url).catch(() => undefined)
    if (!response?.ok) throw new Error(`Could not download ${url}. Set STAF_WINDOWS_NODE to a node.exe.`)
    return Buffer.from(await response.arrayBuffer())
  }
  const [sums, program] = [await get('SHASUMS256.txt'), await get('win-x64/node.exe')]
  if (!sums.includes(`${createHash('sha256').update(program).digest('hex')}  win-x64/node.exe`))
    throw new Error('The downloaded node.exe does not match its checksum.')
  fs.mkdirSync(dirname(file), { recursive: true })
  fs.writeFileSync(file, program)
}

/** Gives the project the locked packages as built for Windows, staf as a user has it, and the tests. */
function installProject() {
  const lock = fs.readFileSync('package-lock.json')
  const installed = join(project, 'installed-lock.json')
  fs.mkdirSync(project, { recursive: true })
  if (!fs.existsSync(installed) || !lock.equals(fs.readFileSync(installed))) {
    for (const name of ['package.json', 'package-lock.json']) fs.copyFileSync(name, join(project, name))
    run('npm', ['ci', '--os=win32', '--cpu=x64', '--ignore-scripts', '--no-audit', '--no-fund'], project)
    fs.writeFileSync(join(project, 'package.json'), '{}')
    fs.writeFileSync(installed, lock)
  }
  const copy = (names, to) => {
    for (const name of names) {
      fs.rmSync(join(to, name), { recursive: true, force: true })
      fs.cpSync(name, join(to, name), { recursive: true, filter: (path) => path !== 'test/peers' })
    }
  }
  copy(['package.json', 'globals.d.ts', 'dist'], join(project, 'node_modules/staf'))
  copy(['staf.config.ts', 'tsconfig.json', 'test', 'src', 'config', 'decorators'], project)
  fs.rmSync(join(project, 'projects'), { recursive: true, force: true })
  fs.mkdirSync(join(project, 'projects'))
}

/** Resolves to whether the command passed. */
export async function runUnderWine(args) {
  fs.mkdirSync(folder, { recursive: true })
  setUpWine()
  const node = await windowsNode()
  installProject()
  // Node cannot write to a Unix pipe or terminal under Wine, so the output passes through a file.
  const log = join(folder, 'output.log')
  fs.rmSync(log, { force: true })
  const output = fs.openSync(log, 'a')
  const child = spawn('wine', [node, 'node_modules/staf/dist/cli.js', ...args], {
    cwd: project,
    env: { ...env, WINEPATH: onDriveZ(dirname(node)), STAF_TEST_PROJECTS: onDriveZ(join(project, 'projects')) },
    stdio: ['ignore', output, output],
  })
  let shown = 0
  const show = () => {
    const bytes = fs.readFileSync(log)
    fs.writeSync(1, bytes.subarray(shown))
    shown = bytes.length
  }
  const timer = setInterval(show, 500)
  const [code] = await once(child, 'exit').finally(() => clearInterval(timer))
  show()
  return code === 0
}
