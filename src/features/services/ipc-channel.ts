/** Carries messages between a supervisor and a run or its guardian, as lines of JSON. */
import { spawn } from 'node:child_process'
import type { Socket } from 'node:net'
import path from 'node:path'
import { identifyChild, type ProcessIdentity } from '../../base/os/process-table'
import type { Secret } from '../../base/values/secrets/secret-set'
import { jsonLineReader } from '../../base/values/to-json'
import type { ServiceSpec } from './service-spec'

/** What happens to a service. Text is masked. */
export type ServiceEvent =
  | { type: 'stdout' | 'stderr'; text: string }
  | { type: 'spawn'; pid: number; tree: ProcessIdentity[] }
  | { type: 'up'; pid: number; tree: ProcessIdentity[] }
  | { type: 'exit'; pid: number; code: number | null; signal: string | null }
  | { type: 'down'; reason: string; logTail: string }
  | { type: 'respawn'; reason: string; restarts: number; delay: number }
  | { type: 'gaveUp'; message: string }

/** A daemon's processes can outlive an upgrade of staf, so the names in these messages must not change. */
export type IpcMessage =
  | ServiceEvent
  // The first message to a new process. A revival replaces a supervisor that died.
  | { type: 'supervise'; plan: ServiceSpec; wantsOutput: boolean; revival: boolean; guardian?: ProcessIdentity }
  | { type: 'guard'; plan: ServiceSpec }
  // The first message on a connection to a running supervisor.
  | { type: 'join'; token: string; fingerprint: string; wantsOutput: boolean }
  // Values to mask from now on, besides those of the spec.
  | { type: 'secrets'; secrets: Secret[] }
  // Asks for the end of the service, unless someone else uses it.
  | { type: 'stop' }
  // Asks for the output so far, and any death that is under way, to be reported first, and then for the same message back.
  | { type: 'catchUp'; id: number; only?: 'output' | undefined }
  // A supervisor's last message. In order: another owns the service; it is ending; the options differ; do not restart it.
  | { type: 'taken' | 'ending' | 'conflict' | 'dismissed' }

export interface IpcChannel {
  socket: Socket
  send(message: IpcMessage): void
  /** Resolves once every message has been handled and the other side is gone. */
  closed: Promise<void>
}

/** The longest message holds a service's spec. The system's limit on environment variables keeps it below this. */
const MAX_MESSAGE_LENGTH = 8 * 1024 * 1024

export function openChannel(socket: Socket, receive: (message: IpcMessage) => void): IpcChannel {
  const close = (): void => void socket.destroy()
  const read = jsonLineReader<IpcMessage>(
    (message) => (typeof message?.type === 'string' ? receive(message) : close()),
    close,
  )
  let lineLength = 0
  socket.setEncoding('utf8').on('error', close).on('end', close)
  socket.on('data', (text: string) => {
    read(text)
    lineLength = text.includes('\n') ? 0 : lineLength + text.length
    if (lineLength > MAX_MESSAGE_LENGTH) close()
  })
  return {
    socket,
    send: (message) => void (socket.writable && socket.write(`${JSON.stringify(message)}\n`)),
    closed: new Promise((resolve) => socket.once('close', () => resolve())),
  }
}

export const CHANNEL_FD = 3

const TLS_FLAG = /^--(use-\w+-ca|tls-(min|max)-v[\d.]+|tls-cipher-list=.+)$/
const CERTIFICATE_VARIABLES = ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE', 'SSL_CERT_DIR']

/** Starts a supervisor or a guardian in a session of its own, where the terminal's Ctrl+C does not reach it. */
export function spawnPeer(
  first: Extract<IpcMessage, { plan: ServiceSpec }>,
  receive: (message: IpcMessage) => void,
): IpcChannel & { peer: ProcessIdentity | undefined } {
  // Loaders and debuggers are meant for the user's code. The service gets them back through its spec.
  const { NODE_OPTIONS = '', ...env } = process.env
  // The readiness check must trust the certificates that tests trust, although it runs in another folder.
  const tlsFlags = [...NODE_OPTIONS.split(/\s+/), ...process.execArgv].filter((flag) => TLS_FLAG.test(flag))
  for (const name of CERTIFICATE_VARIABLES)
    env[name] &&= env[name]
      .split(path.delimiter)
      .map((each) => path.resolve(each))
      .join(path.delimiter)
  const preload = process.versions.pnp ? ['--require', require.resolve('pnpapi')] : []
  // The arguments only label the process for `ps`.
  const script = [path.join(__dirname, 'supervisor.js'), first.type, first.plan.name]
  const child = spawn(process.execPath, [...tlsFlags, ...preload, ...script], {
    cwd: path.parse(process.execPath).root,
    env,
    detached: true,
    windowsHide: true,
    stdio: ['ignore', 'ignore', 'ignore', 'overlapped'],
  })
  const channel = openChannel(child.stdio[CHANNEL_FD] as Socket, receive)
  child.on('error', () => channel.socket.destroy()).unref()
  channel.send(first)
  return { ...channel, peer: identifyChild(child) }
}
