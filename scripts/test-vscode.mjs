// `npm run test:vscode`: builds staf and the extension, installs a real VS Code, and tests in it. Arguments go to staf.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { installFromCondaForge } from './conda-forge.mjs'
import { installSystemTools } from './system-packages.mjs'

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'))

/** The tests find their way by the workbench's class names, which change between versions. */
const CODE_SERVER = 'code-server=4.114'

const succeeds = (command, args) => spawnSync(command, args, { stdio: 'inherit' }).status === 0

function fail(message) {
  console.error(message)
  process.exit(1)
}

process.env.CODE_SERVER ||= installFromCondaForge(
  CODE_SERVER,
  'code-server',
  'set CODE_SERVER to the path of a code-server that you have',
)
if (!existsSync(process.env.CODE_SERVER)) fail(`CODE_SERVER names ${process.env.CODE_SERVER}, which does not exist.`)
// If this fails, the tests look for another Chromium, and say so if there is none.
if (!process.env.CHROMIUM_PATH) installSystemTools({ 'chromium-headless-shell': 'chromium-headless-shell' })
installSystemTools({ Xvfb: 'xvfb', chromium: 'chromium', ffmpeg: 'ffmpeg' })

const node = (...args) => succeeds(process.execPath, args)
const passed =
  node('scripts/build.mjs') &&
  node('editors/vscode/build.mjs') &&
  node('dist/cli.js', '--config', 'test/vscode/staf.config.ts', ...process.argv.slice(2))
process.exit(passed ? 0 : 1)
