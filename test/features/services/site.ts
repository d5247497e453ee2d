// A temporary root with ./service.cjs in it, and a record of what its supervision reports.
import fs from 'node:fs'
import { createServer } from 'node:net'
import path from 'node:path'
import { currentTest } from 'staf'
import { serviceStatus, stopService, supervise } from 'staf/supervise'
import { project, until } from '../../support/project'

const serviceSource = fs.readFileSync(path.join(__dirname, 'service.cjs'), 'utf8')

export function service(options = {}, ...words): any {
  return { command: [process.execPath, 'service.cjs', ...words], ready: { output: 'listening' }, ...options }
}

export function site(files = {}) {
  const made = project({ 'service.cjs': serviceSource, ...files })
  const root = made.dir
  const pids = (file) => (made.exists(file) ? made.read(file).trim().split('\n').map(Number) : [])
  const heard: any[] = []
  currentTest().onCleanup(() => stopService('web', { root }))

  async function start(services, options = {}) {
    const supervision = await supervise(services, {
      root,
      onDown: (name, reason, logTail) => heard.push({ type: 'down', name, reason, logTail }),
      onUp: (name) => heard.push({ type: 'up', name }),
      onGaveUp: (name, error) => heard.push({ type: 'gaveUp', name, message: error.message }),
      ...options,
    })
    currentTest().onCleanup(() => supervision.stop())
    return supervision
  }

  return {
    ...made,
    root,
    heard,
    supervise: start,
    starts: () => pids('starts'),
    children: () => pids('children'),
    status: () => serviceStatus('web', { root }),
    hears: (type, times = 1) => until(() => heard.filter((event) => event.type === type)[times - 1]),
  }
}

export async function listen(server = createServer()) {
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve))
  return { port: (server.address() as any).port, close: () => new Promise((resolve) => server.close(resolve)) }
}

export async function freePort() {
  const { port, close } = await listen()
  await close()
  return port
}
