/** Carries messages between a supervisor and a run or its guardian, as lines of JSON. */
import { spawn } from 'node:child_process'
import type { Socket } from 'node:net'
import path from 'node:path'
import type { Plan } from './plan'
import type { Identity } from './process-table'

/** What happens to a service. Text is masked. */
export type ServiceEvent =
  | { type: 'stdout' | 'stderr'; text: string }
  | { type: 'spawn'; pid: number; tree: Identity[] }
  | { type: 'up'; pid: number; tree: Identity[] }
  | { type: 'exit'; pid: number; code: number | null; signal: string | null }
  | { type: 'down'; reason: string; logTail: string }
  | { type: 'respawn'; reason: string; restarts: number; delay: number }
  | { type: 'gaveUp'; message: string }

export type Message =
  | ServiceEvent
  // The first message to a new process. A revival replaces a supervisor that died.
  | { type: 'supervise'; plan: Plan; wantsOutput: boolean; revival: boolean; guardian?: Identity }
  | { type: 'guard'; plan: Plan }
  // The first message on a connection to a running supervisor.
  | { type: 'join'; token: string; fingerprint: string; wantsOutput: boolean }
  // Asks for the end of the service, unless someone else uses it.
  | { type: 'stop' }
  // Asks for any death that is under way to be reported first, and then for the same message back.
  | { type: 'catchUp'; id: number }
  // A supervisor's last words: another one has the service; this one is ending; the options differ; no revival, please.
  | { type: 'taken' | 'ending' | 'conflict' | 'dismissed' }

export interface Link {
  socket: Socket
  send(message: Message): void
  /** Resolves once every message has been handled and the other side is gone. */
  closed: Promise<void>
}

/** A supervisor's plan is the longest message, and the system limits its variables to less. */
const LONGEST_MESSAGE = 8 * 1024 * 1024

export function openLink(socket: Socket, receive: (message: Message) => void): Link {
  let partial = ''
  socket.setEncoding('utf8')
  socket.on('error', () => socket.destroy())
  socket.on('data', (text: string) => {
    const lines = (partial + text).split('\n')
    partial = lines.pop() as string
    for (const message of lines.map(parse)) {
      if (message) receive(message)
      else socket.destroy()
    }
    if (partial.length > LONGEST_MESSAGE) socket.destroy()
  })
  socket.on('end', () => socket.destroy())
  return {
    socket,
    send: (message) => void (socket.writable && socket.write(`${JSON.stringify(message)}\n`)),
    closed: new Promise((resolve) => socket.once('close', () => resolve())),
  }
}

function parse(line: string): Message | undefined {
  try {
    const message = JSON.parse(line)
    return typeof message?.type === 'string' ? message : undefined
  } catch {
    return undefined
  }
}

export const LINK_DESCRIPTOR = 3

/** Starts a supervisor or a guardian in a session of its own, where the terminal's Ctrl+C does not reach it. */
export function launch(
  first: Extract<Message, { plan: Plan }>,
  receive: (message: Message) => void,
): Link & { pid?: number } {
  // Loaders and debuggers are meant for the user's code. The service gets them back through the plan.
  const { NODE_OPTIONS: _, ...env } = process.env
  // The arguments only label the process for `ps`.
  const child = spawn(process.execPath, [path.join(__dirname, 'supervisor.js'), first.type, first.plan.name], {
    cwd: path.parse(process.execPath).root,
    env,
    detached: true,
    windowsHide: true,
    stdio: ['ignore', 'ignore', 'ignore', 'overlapped'],
  })
  const link = openLink(child.stdio[LINK_DESCRIPTOR] as Socket, receive)
  child.on('error', () => link.socket.destroy()).unref()
  link.send(first)
  return { ...link, pid: child.pid }
}
