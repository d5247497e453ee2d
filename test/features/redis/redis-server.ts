// Starts a real redis-server on a free loopback port, for the length of the current test.
import { execFileSync, spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import net from 'node:net'
import path from 'node:path'
import { currentTest } from 'staf'
import { tempDir } from '../../support/project'

/** Without the program, the current test is skipped, or broken under CI, where a skip would go unnoticed. */
function requireProgram(name, versionFlag = '--version') {
  if (!spawnSync(name, [versionFlag]).error) return
  const reason = `${name} is not installed (on Debian: apt-get install ${name})`
  if (!process.env.CI) currentTest().skip(reason)
  throw new Error(reason)
}

/** Below the ports that the system hands out, so that no connection takes it while its server is down. */
export async function freePort(): Promise<number> {
  const port = 10_000 + Math.floor(Math.random() * 10_000)
  const server = net.createServer().listen(port, '127.0.0.1')
  const isFree = await once(server, 'listening').catch(() => false)
  await new Promise((resolve) => server.close(resolve))
  return isFree ? port : freePort()
}

export function makeCertificate(dir) {
  requireProgram('openssl', 'version')
  const subject = '-subj /CN=staf-test -addext subjectAltName=IP:127.0.0.1'
  const key = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key.pem'
  execFileSync('openssl', `req -x509 ${key} ${subject} -days 2 -out cert.pem`.split(' '), { cwd: dir, stdio: 'pipe' })
  return '--port 0 --tls-cert-file cert.pem --tls-key-file key.pem --tls-auth-clients no'.split(' ')
}

/** It saves nothing, so `stop` and `start` lose all its data. `client` reaches it through a socket file. */
export async function redisServer({ password = '', tls = false, flags = [] as string[] } = {}) {
  requireProgram('redis-server')
  const dir = tempDir()
  const settings = ['--bind', '127.0.0.1', '--save', '', '--unixsocket', 'socket', '--requirepass', password, ...flags]
  if (tls) settings.push(...makeCertificate(dir))
  let port = await freePort()
  let child

  function launch() {
    child = spawn('redis-server', [...settings, tls ? '--tls-port' : '--port', String(port)], { cwd: dir })
    let log = ''
    return new Promise<string | undefined>((resolve) => {
      child.stdout.on('data', (text) => {
        log += text
        if (/ready to accept connections/i.test(log)) resolve(undefined)
      })
      child.on('close', () => resolve(log))
    })
  }

  /** Another test may have picked the same port. */
  async function start(nextPort = async () => port) {
    for (let failure = await launch(); failure !== undefined; failure = await launch()) {
      if (!/already in use/.test(failure)) throw new Error(`redis-server did not start:\n${failure}`)
      currentTest().signal.throwIfAborted()
      port = await nextPort()
    }
  }

  async function stop() {
    if (child.kill('SIGKILL')) await once(child, 'close')
  }

  function client() {
    const { Redis } = require('ioredis')
    const redis = new Redis({ path: path.join(dir, 'socket'), password }).on('error', () => {})
    currentTest().onCleanup(() => redis.disconnect())
    return redis
  }

  currentTest().onCleanup(stop)
  await start(freePort)
  const url = `${tls ? 'rediss' : 'redis'}://${password && `:${encodeURIComponent(password)}@`}127.0.0.1:${port}`
  return { url, certificate: path.join(dir, 'cert.pem'), start, stop, client }
}
