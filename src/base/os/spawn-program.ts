/**
 * Starts a program without a shell interpreting its arguments. On Windows it may be a batch file, as npm and its shims are.
 * This file holds all that staf uses of cross-spawn's private API.
 */
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process'
import { mergeVariables } from './environment'
import { IS_WINDOWS } from './system'

/** Without .JS and the like, so that a script in the working directory does not hide the shim of the same name. */
const PATHEXT = '.COM;.EXE;.BAT;.CMD'
const QUOTED_PLAIN_WORD = / "([\w@+:./\\-]*[\w@+:./-])"(?= |"$)/g

/** On Windows, throws if a batch file would get an argument with a line break. */
export function spawnProgram(program: string, args: readonly string[], options: SpawnOptions): ChildProcess {
  if (!IS_WINDOWS) return spawn(program, args, options)
  // cross-spawn's own `spawn` starts cmd for a missing program, and quotes every argument of a batch file.
  const { _parse: parse } = require('cross-spawn')
  if (typeof parse !== 'function') throw new Error('this cross-spawn has no private "_parse"; install cross-spawn 7')
  const parsed = parse(program, args, { ...options, env: mergeVariables(options.env, { PATHEXT }) })
  if (!/\.(bat|cmd)$/i.test(parsed.file ?? '')) return spawn(program, args, options)
  // A batch file may compare %1 with a bare word.
  const cmdArgs = parsed.args.map((arg: string) => arg.replace(QUOTED_PLAIN_WORD, ' $1'))
  return spawn(parsed.command, cmdArgs, { ...options, windowsVerbatimArguments: true })
}
