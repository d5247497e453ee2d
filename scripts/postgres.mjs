// Starts a PostgreSQL on a free loopback port, with its data in a temporary folder. The tests and the benchmark use it.
import { execFile, execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'

export const PASSWORD = 'Zq9xKv7LmPw2'
/** Debian keeps the server's programs out of PATH. */
const DEBIAN_FOLDER = '/usr/lib/postgresql'

/** The folder of `initdb` and `postgres`, or undefined. */
export function findPostgres() {
  const debian = existsSync(DEBIAN_FOLDER)
    ? readdirSync(DEBIAN_FOLDER).map((each) => join(DEBIAN_FOLDER, each, 'bin'))
    : []
  return [...debian, ...(process.env.PATH ?? '').split(delimiter)].find((folder) => existsSync(join(folder, 'initdb')))
}

/** Resolves to `{ url, stop }`. The address ends before the database's name. */
export async function startPostgres() {
  const bin = findPostgres()
  const dir = mkdtempSync(join(tmpdir(), 'staf-postgres-'))
  // PostgreSQL refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']))
  const options = { cwd: dir, ...(process.getuid?.() === 0 && { uid: idOf('-u'), gid: idOf('-g') }) }
  if (options.uid) chownSync(dir, options.uid, options.gid)
  writeFileSync(join(dir, 'password'), PASSWORD, { mode: 0o644 })
  const setUp = '-D data -U staf --pwfile password --auth scram-sha-256 --no-sync --no-locale -E UTF8'
  await promisify(execFile)(join(bin, 'initdb'), setUp.split(' '), options)
  for (;;) {
    const port = await freePort()
    const server = spawn(join(bin, 'postgres'), ['-D', 'data', '-h', '127.0.0.1', '-p', `${port}`, '-k', ''], options)
    const closed = once(server, 'close')
    let log = ''
    const isReady = await new Promise((resolve) => {
      server.stderr.on('data', (text) => {
        log += text
        if (log.includes('ready to accept connections')) resolve(true)
      })
      closed.then(() => resolve(false))
    })
    const stop = async () => {
      server.kill('SIGQUIT')
      await closed
      rmSync(dir, { recursive: true, force: true })
    }
    if (isReady) return { url: `postgres://staf:${PASSWORD}@127.0.0.1:${port}/`, stop }
    // Another process may have taken the port meanwhile.
    if (!log.includes('already in use')) throw new Error(`PostgreSQL did not start:\n${log}`)
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await new Promise((resolve) => server.close(resolve))
  return port
}
