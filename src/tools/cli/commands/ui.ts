/** `staf ui`: serves the live page until Ctrl-C. */
import { applyEnvFiles } from '../../../../config/env-files'
import { locateConfig } from '../../../../config/find'
import { UsageError } from '../../../base/errors/usage-error'
import { openBrowser } from '../../../base/os/programs'
import type { ProcessGuard } from '../../../core/guard/process-guard'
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
  const { root } = locateConfig(configFile)
  // The page must name its environment also while the config does not load.
  const { env, undo } = await applyEnvFiles(root, flags.env?.at(-1))
  undo()
  const environment = { env, with: flags.with ?? [] }
  const settings = { configFile, environment, vars: flags.var ?? [], replacedEnvs: flags.env?.slice(0, -1) ?? [] }
  const ui = await startUi(wholeNumber(flags, 'port', 0) ?? 0, settings)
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
