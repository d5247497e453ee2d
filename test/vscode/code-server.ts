// Opens a folder in a real VS Code (code-server) that has the built extension, in Chromium on loopback.
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import { promisify } from 'node:util'
import { currentTest } from 'staf'
import { launchChromium } from '../support/chromium'
import { cleanEnv, repoRoot, tempDir, until } from '../support/project'
import { workbench } from './workbench'

const SETTINGS = {
  'staf.nodePath': process.execPath,
  // Nothing may call out, or look at the ports of other programs.
  'chat.disableAIFeatures': true,
  'extensions.autoCheckUpdates': false,
  'extensions.ignoreRecommendations': true,
  'json.schemaDownload.enable': false,
  'npm.fetchOnlinePackageInfo': false,
  'remote.autoForwardPorts': false,
  'telemetry.telemetryLevel': 'off',
  'typescript.disableAutomaticTypeAcquisition': true,
  'workbench.enableExperiments': false,
  // Nothing may open or move unasked.
  'security.workspace.trust.startupPrompt': 'never',
  'testing.automaticallyOpenPeekView': 'never',
  'testing.automaticallyOpenTestResults': 'neverOpen',
  'testing.followRunningTest': false,
  'debug.internalConsoleOptions': 'neverOpen',
  'workbench.activityBar.iconClickBehavior': 'focus',
  'workbench.quickOpen.closeOnFocusLost': false,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.startupEditor': 'none',
  // These only cost time.
  'editor.cursorBlinking': 'solid',
  'editor.minimap.enabled': false,
  'git.enabled': false,
  'typescript.tsserver.useSyntaxServer': 'always',
  'typescript.validate.enable': false,
  'workbench.reduceMotion': 'on',
}

/** Returns the server's origin. */
async function startServer(home, trusted) {
  const program = process.env.CODE_SERVER
  if (!program) throw new Error('Run these tests with: npm run test:vscode')
  fs.mkdirSync(path.join(home, 'data/User'), { recursive: true })
  fs.writeFileSync(path.join(home, 'data/User/settings.json'), JSON.stringify(SETTINGS))
  // Its extension host needs the Node that was installed beside it. With an empty gallery, it asks no marketplace.
  const PATH = `${path.dirname(program)}${path.delimiter}${process.env.PATH}`
  const env = { ...cleanEnv(), PATH, HOME: home, XDG_CONFIG_HOME: home, XDG_DATA_HOME: home, EXTENSIONS_GALLERY: '{}' }
  const flags = [
    ...['--user-data-dir', path.join(home, 'data'), '--extensions-dir', path.join(home, 'extensions')],
    ...['--disable-telemetry', '--disable-update-check', '--disable-proxy'],
  ]
  await promisify(execFile)(program, [...flags, '--install-extension', `${repoRoot}/editors/vscode/staf.vsix`], { env })

  flags.push('--auth', 'none', '--bind-addr', '127.0.0.1:0', ...(trusted ? ['--disable-workspace-trust'] : []))
  const server = spawn(program, flags, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] })
  const exited = once(server, 'exit')
  let printed = ''
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (printed += text))
  currentTest().onCleanup(async () => {
    if (server.exitCode === null) process.kill(-(server.pid as number), 'SIGKILL')
    await exited
  })
  return until(() => {
    if (server.exitCode !== null) throw new Error(`code-server ended:\n${printed}`)
    return /http:\/\/127\.0\.0\.1:\d+/.exec(printed)?.[0]
  })
}

export async function openInVsCode(folder, { trusted = true } = {}) {
  const home = tempDir('staf-vscode-')
  const origin = await startServer(home, trusted)
  const browser = await launchChromium()
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 } })
  currentTest().onCleanup(async () => {
    try {
      currentTest().attach('vscode.png', await page.screenshot())
      for (const name of fs.readdirSync(path.join(home, 'data/logs'), { recursive: true, encoding: 'utf8' })) {
        if (name.endsWith('remoteexthost.log'))
          currentTest().attach('extension-host.log', { path: path.join(home, 'data/logs', name) })
      }
    } finally {
      await browser.close()
    }
  })
  // The test's own timeout bounds each wait.
  page.setDefaultTimeout(0)
  await page.route(
    (url) => url.protocol.startsWith('http') && url.origin !== origin,
    (route) => route.abort(),
  )
  await page.goto(`${origin}/?folder=${encodeURIComponent(folder)}`)
  await page.locator('.explorer-item').first().waitFor()
  return { page, ...workbench(page, folder) }
}
