/** Starts a program with arguments that stay text. On Windows it may be a batch file, as npm and all that it installs are. */
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process'
import { statSync } from 'node:fs'
import { delimiter, resolve } from 'node:path'
import { IS_WINDOWS } from './system'
import { type Variables, variableIn } from './variables'

const EXTENSIONS = ['.com', '.exe', '.bat', '.cmd']

type ProgramOptions = SpawnOptions & { cwd: string; env: Variables }

/** Throws if a batch file cannot be given one of the arguments. */
export function spawnProgram(program: string, args: readonly string[], options: ProgramOptions): ChildProcess {
  const file = IS_WINDOWS ? findWindowsProgram(program, options) : undefined
  if (!file || !/\.(bat|cmd)$/i.test(file)) return spawn(file ?? program, args, options)
  // No AutoRun commands, no expansion of !name!, and only the outer quotes are taken off.
  const flags = ['/d', '/e:on', '/v:off', '/s', '/c']
  return spawn(process.env.ComSpec ?? 'cmd.exe', [...flags, `"${batchCommandLine(file, args)}"`], {
    ...options,
    windowsVerbatimArguments: true,
  })
}

/** A shim hands `%*` on, so cmd reads the line twice. Carets would last for one reading, and quotes last for any number. */
export function batchCommandLine(file: string, args: readonly string[]): string {
  const broken = args.findIndex((arg) => /[\r\n]/.test(arg))
  if (broken >= 0) throw new Error(`argument ${broken + 1} has a line break, which Windows cannot pass to ${file}`)
  const quoted = (text: string): string => `"${text.replace(/(\\*)("|$)/g, '$1$1$2$2')}"`
  // A batch file may compare %1 with a bare word.
  const words = [quoted(file), ...args.map((arg) => (/^[\w@+:./\\-]+$/.test(arg) ? arg : quoted(arg)))]
  // An empty part of %cd% after each percent sign keeps cmd from finding a variable's name there.
  return words.join(' ').replaceAll('%', '%%cd:~,%')
}

/** As cmd looks: in the working directory and then along PATH. The shell script that npm puts beside a shim is passed over. */
function findWindowsProgram(program: string, { cwd, env }: ProgramOptions): string | undefined {
  const path = /[\\/]/.test(program) ? '' : (variableIn(env, 'PATH') ?? '')
  const folders = ['.', ...path.replaceAll('"', '').split(delimiter).filter(Boolean)]
  const isComplete = EXTENSIONS.some((extension) => program.toLowerCase().endsWith(extension))
  const names = isComplete ? [program] : EXTENSIONS.map((extension) => program + extension)
  return folders.flatMap((folder) => names.map((name) => resolve(cwd, folder, name))).find(isFile)
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile()
  } catch {
    return false
  }
}
