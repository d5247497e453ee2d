// Installs a program from conda-forge into node_modules/.cache, for the test scripts.
import { spawnSync } from 'node:child_process'
import { existsSync, rmSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { isOnPath } from './system-packages.mjs'

/** `spec` is as in `nodejs=24`. Returns the path of `command`, or ends the process with `otherwise` as advice. */
export function installFromCondaForge(spec, command, otherwise) {
  const prefix = resolve('node_modules/.cache', spec.replace('=', '-'))
  const program = join(prefix, 'bin', command)
  if (existsSync(program)) return program
  if (isOnPath('micromamba')) {
    console.log(`Installing ${spec}`)
    const args = ['create', '-y', '-q', '-p', prefix, '-c', 'conda-forge', spec]
    if (spawnSync('micromamba', args, { stdio: 'inherit' }).status === 0) return program
    rmSync(prefix, { recursive: true, force: true })
    console.error(`micromamba could not install ${spec}.`)
  } else {
    console.error(`${spec} comes from conda-forge, but micromamba is not on PATH. Install micromamba, or ${otherwise}.`)
  }
  process.exit(1)
}
