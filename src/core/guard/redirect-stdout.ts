/** Sends to stderr what child processes and direct writes would put on stdout. Node cannot reassign the descriptor itself. */
import childProcess from 'node:child_process'
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { privateFunction } from '../../base/os/node-private-api'
import { isPlainObject } from '../../base/values/type-checks'

export function redirectStdout(): void {
  // Every asynchronous way to start a process ends in this private method.
  changeArguments(childProcess.ChildProcess.prototype, 'spawn', withoutStdout)
  for (const name of ['spawnSync', 'execSync', 'execFileSync']) changeArguments(childProcess, name, withoutStdout)
  for (const name of ['write', 'writeSync', 'writev', 'writevSync', 'writeFileSync']) {
    changeArguments(fs, name, (argument, index) => (index === 0 && argument === 1 ? 2 : argument))
  }
  syncBuiltinESMExports()
}

function withoutStdout(argument: unknown): unknown {
  if (!isPlainObject(argument)) return argument
  const stdio = argument.stdio === 'inherit' ? ['inherit', 'inherit', 'inherit'] : argument.stdio
  if (!Array.isArray(stdio)) return argument
  const isStdout = (target: unknown, index: number): boolean =>
    target === 1 || target === process.stdout || (target === 'inherit' && index === 1)
  return { ...argument, stdio: stdio.map((target, index) => (isStdout(target, index) ? 2 : target)) }
}

/** A proxy keeps the function's own properties, which `util.promisify` reads. */
function changeArguments(owner: object, key: string, change: (argument: unknown, index: number) => unknown): void {
  const apply = (original: () => unknown, self: unknown, args: unknown[]): unknown =>
    Reflect.apply(original, self, args.map(change))
  Reflect.set(owner, key, new Proxy(privateFunction(owner, key), { apply }))
}
