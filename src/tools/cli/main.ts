/** The `staf` command: picks the subcommand, and loads no other. */
import { createRequire } from 'node:module'
import { UsageError } from '../../base/errors/usage-error'
import { canonicalizeWorkingDirectory } from '../../base/os/paths'
import { unescapeWord } from '../../base/os/shell-words'
import { processMask } from '../../base/values/mask'
import { ProcessGuard } from '../../core/guard/process-guard'
import { type Arguments, parseArguments } from './arguments'
import { loadCommandConfig } from './command-config'

async function main(argv: string[], client: Arguments['client'], guard: ProcessGuard): Promise<number> {
  const args = { ...parseArguments(argv), client }
  if (!args.flags.help && !args.flags.version) return dispatch(args, guard)
  guard.terminal.write(
    args.flags.help ? (await import('./help')).helpText() : `${createRequire(__filename)('../package.json').version}\n`,
  )
  return 0
}

async function dispatch(args: Arguments, guard: ProcessGuard): Promise<number> {
  switch (args.command) {
    case 'run':
      if (args.flags['show-config']) return (await import('./commands/show-config')).showConfigCommand(args, guard)
      return (await import('./commands/run')).runCommand(args, guard)
    case 'list':
      return (await import('./commands/list')).listCommand(args, guard)
    case 'graph':
      return (await import('./commands/graph')).graphCommand(args, guard)
    case 'init':
      return (await import('./commands/init')).initCommand(args, guard)
    case 'report':
      return (await import('./commands/report')).reportCommand(args, guard)
    case 'diagnose':
      return (await import('./commands/diagnose')).diagnoseCommand(args, guard)
    case 'races':
      return (await import('./commands/races')).racesCommand(args, guard)
    case 'ui':
      return (await import('./commands/ui')).uiCommand(args, guard)
    case 'worker':
      return (await import('./commands/worker')).workerCommand(args, guard)
    case 'flaky': {
      const { config, words } = await loadCommandConfig(args, guard)
      if (words.length > 0) throw new UsageError(`staf flaky takes only a config, but got "${words[0]}".`)
      return (await import('./commands/flaky')).flakyCommand(config, 'json' in args.flags, guard.terminal)
    }
    case 'services': {
      const { config, words } = await loadCommandConfig(args, guard)
      return (await import('./commands/services')).servicesCommand(words, {
        ...config,
        services: (await import('../../features/services/run-services')).servicesOf(config),
      })
    }
  }
}

export async function start(): Promise<void> {
  canonicalizeWorkingDirectory()
  const client = process.env.STAF_DRIVEN ? (await import('../api/driven')).connectToClient() : undefined
  const guard = new ProcessGuard(true)
  guard.failOnDirectExit()
  const argv = process.argv.slice(2).map(unescapeWord)
  main(argv, client, guard).then(
    (exitCode) => guard.exit(exitCode || Number(guard.terminal.lost)),
    async (error) => {
      const { text, exitCode } = (await import('./failure')).explainFailure(error)
      guard.output.flush()
      guard.terminal.writeError(`${processMask().mask(text)}\n`)
      client?.({ type: 'runError', error: { name: 'Error', message: text, stack: '', file: '' } })
      const { replaceStaleReports } = await import('./stale-reports')
      // The failure above is the one to explain, and not a second one that follows from it.
      await replaceStaleReports(argv, exitCode, guard.terminal).catch(() => {})
      guard.exit(exitCode)
    },
  )
}
