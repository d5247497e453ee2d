/** The `staf` command: picks the subcommand, and loads no other. */
import { createRequire } from 'node:module'
import { ProcessGuard } from '../executors/process-guard'
import { UsageError } from '../model/usage-error'
import { type Arguments, parseArguments } from './arguments'

async function main(guard: ProcessGuard): Promise<number> {
  const args = parseArguments(process.argv.slice(2))
  if (!args.flags.help && !args.flags.version) return dispatch(args, guard)
  guard.terminal.write(
    args.flags.help ? (await import('./help')).helpText() : `${createRequire(__filename)('../package.json').version}\n`,
  )
  return 0
}

async function dispatch(args: Arguments, guard: ProcessGuard): Promise<number> {
  switch (args.command) {
    case 'run':
      return (await import('./run')).runCommand(args, guard)
    case 'list':
      return (await import('./list')).listCommand(args, guard)
    case 'graph':
      return (await import('./graph')).graphCommand(args, guard)
    case 'init':
      return (await import('./init')).initCommand(args, guard)
    case 'report':
      return (await import('./report')).reportCommand(args, guard)
    case 'worker':
      return (await import('./worker')).workerCommand(args, guard)
    case 'flaky': {
      const { config, words } = await (await import('./project')).loadProject(args, guard)
      if (words.length > 0) throw new UsageError(`staf flaky takes only a config, but got "${words[0]}".`)
      return (await import('./flaky')).flakyCommand({ ...config, json: 'json' in args.flags })
    }
    case 'services': {
      const { config, words } = await (await import('./project')).loadProject(args, guard)
      return (await import('./services')).servicesCommand(words, config)
    }
  }
}

export function start(): void {
  const guard = new ProcessGuard(true)
  main(guard).then(
    (exitCode) => guard.exit(exitCode || Number(guard.terminal.lost)),
    async (error) => {
      const { text, exitCode } = (await import('./failure')).explainFailure(error)
      guard.terminal.writeError(`${text}\n`)
      guard.exit(exitCode)
    },
  )
}
