/** `staf ui`: serves the live page until Ctrl-C. */
import { existsSync } from 'node:fs'
import { findConfigFile, rootOf } from '../../../config/find'
import { UsageError } from '../../errors/usage-error'
import type { ProcessGuard } from '../../guard/process-guard'
import { openBrowser } from '../../os/open-browser'
import { realPath } from '../../os/paths'
import { startUi } from '../../ui/server'
import type { Arguments } from '../arguments'
import { wholeNumber } from '../flag-values'
import { onSignals } from '../signals'

export async function uiCommand({ flags, words }: Arguments, guard: ProcessGuard): Promise<number> {
  if (words.length > 0)
    throw new UsageError(
      `staf ui takes no path, but got "${words[0]}". Name a config with --config, and choose tests on the page.`,
    )
  const configFile = flags.config?.at(-1)
  if (configFile && !existsSync(configFile)) throw new UsageError(`There is no config file ${configFile}.`)
  const found = configFile ?? findConfigFile(process.cwd())
  const root = found ? rootOf(realPath(found)) : process.cwd()
  const ui = await startUi({ port: wholeNumber(flags, 'port', 0) ?? 0, configFile, env: flags.env?.at(-1), root })
  const interrupted = new Promise<number>((resolve) => {
    onSignals(
      (_signal, exitCode) => resolve(exitCode),
      (exitCode) => guard.exit(exitCode),
    )
  })
  guard.terminal.write(`${ui.address}\nCtrl-C ends.\n`)
  if (!flags['no-open'])
    openBrowser(ui.address, () => guard.terminal.writeError('No browser could be opened. Open the address yourself.\n'))
  const exitCode = await interrupted
  await ui.close()
  return exitCode
}
