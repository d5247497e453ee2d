// Installs the Debian packages of commands that are missing.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'

export const isOnPath = (command) =>
  (process.env.PATH ?? '').split(delimiter).some((dir) => existsSync(join(dir, command)))

/** `tools` gives the packages for each command. Returns the commands that are still missing. */
export function installSystemTools(tools, isInstalled = isOnPath) {
  const missing = () => Object.keys(tools).filter((command) => !isInstalled(command))
  const packages = missing().flatMap((command) => tools[command])
  if (packages.length === 0 || !isOnPath('apt-get')) return missing()
  console.log(`Installing ${packages.join(', ')}`)
  // With -n, sudo never asks for a password.
  const [command, ...prefix] = [
    ...(process.getuid?.() === 0 ? [] : ['sudo', '-n']),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'apt-get',
    '-qq',
  ]
  const quiet = { stdio: ['ignore', 'ignore', 'inherit'] }
  spawnSync(command, [...prefix, 'update'], quiet)
  spawnSync(command, [...prefix, 'install', '-y', '--no-install-recommends', ...packages], quiet)
  return missing()
}
