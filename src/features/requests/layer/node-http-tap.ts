/** Applies the rules to node:http and node:https, and so to axios, got, supertest and Playwright's `request`. */
import { Agent, ClientRequest, STATUS_CODES } from 'node:http'
import { Socket } from 'node:net'
import { privateFunction } from '../../../base/os/node-private-api'
import { hiddenField } from '../hidden-field'
import { beginOnce, urlOf } from '../node-http'
import { connectionReset, madeUpAnswer, mocking, type Treatment, treatmentOf } from './rules'

/** With the methods that Node does not document. */
type Request = ClientRequest & {
  _storeHeader(firstLine: string, headers: unknown): void
  onSocket(socket?: Socket, error?: Error): void
}

const treatments = hiddenField<Treatment | undefined>()
let isTapped = false

export function tapNodeHttp(): void {
  if (isTapped) return
  isTapped = true
  const agent = Agent.prototype as Agent & { addRequest(request: Request, ...rest: unknown[]): void }
  const prototype = ClientRequest.prototype as Request
  const addRequest = privateFunction<typeof agent.addRequest>(agent, 'addRequest')
  const _storeHeader = privateFunction<Request['_storeHeader']>(prototype, '_storeHeader')
  const onSocket = privateFunction<Request['onSocket']>(prototype, 'onSocket')

  prototype._storeHeader = function (firstLine, headers) {
    const given = Array.isArray(headers) ? headers.flat().map((each) => String(each).toLowerCase()) : []
    const lines = Object.entries(treatmentFor(this)?.headers ?? {})
      .filter(([name]) => !this.hasHeader(name) && !given.includes(name))
      .map(([name, value]) => `${name}: ${value}\r\n`)
    _storeHeader.call(this, firstLine + lines.join(''), headers)
  }

  agent.addRequest = function (request, ...rest) {
    const treatment = treatmentFor(request)
    const connect = (): void => {
      if (treatment && replacesServer(treatment)) return void request.onSocket(new Socket())
      // A server closes a connection that has been idle for a few seconds, which the delay would add to.
      if (treatment?.delay) for (const idle of Object.values(this.freeSockets).flat()) idle?.destroy()
      addRequest.call(this, request, ...rest)
    }
    if (treatment?.hold) holdRequest(request, treatment.hold, connect)
    else connect()
  }

  // A request with no agent, or with one that is not Node's, gets only here.
  prototype.onSocket = function (socket?: Socket, error?: Error) {
    const treatment = socket && !error && !this.destroyed ? treatmentFor(this) : undefined
    if (!socket || !treatment) return void onSocket.call(this, socket, error)
    const replaced = replacesServer(treatment)
    if (replaced) socket.on('error', () => {}).destroy()
    const used = replaced ? standInServer(this, treatment.fault) : socket
    const { hold, delay, delayResponse, fault } = treatment
    if (hold || delay) postponeCalls(used, 'write', () => Promise.resolve(hold).then(delay))
    if (fault === 'lose-response') postponeCalls(used, 'push', () => breakAfter(used, delayResponse?.()))
    else if (delayResponse) postponeCalls(used, 'push', delayResponse)
    onSocket.call(this, used)
  }
}

function treatmentFor(request: Request): Treatment | undefined {
  if (treatments.has(request)) return treatments.get(request)
  const { owner, entry } = beginOnce(request)
  const { method } = request
  const treatment =
    method === 'CONNECT' ? undefined : treatmentOf(owner, { method, url: urlOf(request), isMocked: mocking.isActive })
  entry?.follow(treatment)
  treatments.add(request, treatment)
  return treatment
}

function replacesServer({ fault }: Treatment): boolean {
  return fault !== undefined && fault !== 'lose-response'
}

/** Node tells a destroyed request of its end only when it is given a socket, so that is done at once. */
function holdRequest(request: Request, hold: Promise<unknown>, connect: () => void): void {
  const { destroy } = request
  request.destroy = (error) => {
    request.destroy = destroy
    request.destroy(error).onSocket()
    return request
  }
  const release = (): void => {
    request.destroy = destroy
    if (!request.destroyed) connect()
  }
  hold.then(release).catch((error) => request.onSocket(undefined, error))
}

/** A socket that leads nowhere. It answers, or breaks, once the request has been written to it. */
function standInServer(request: Request, fault: Treatment['fault']): Socket {
  const socket = new Socket()
  const answer = (): void => {
    if (typeof fault !== 'number') return void socket.destroy(connectionReset())
    const { headers, body } = madeUpAnswer(fault, request.method)
    const lines = Object.entries({ ...headers, connection: 'close' }).map(([name, value]) => `${name}: ${value}\r\n`)
    socket.push(`HTTP/1.1 ${fault} ${STATUS_CODES[fault] ?? ''}\r\n${lines.join('')}\r\n${body}`)
    socket.push(null)
  }
  request.once(request.hasHeader('expect') ? 'socket' : 'finish', answer)
  const finish = (...args: unknown[]): void => (args.at(-1) as () => void)()
  return Object.assign(socket, { allowHalfOpen: true, _read() {}, _write: finish, _writev: finish, _final: finish })
}

async function breakAfter(socket: Socket, delay: Promise<unknown> | undefined): Promise<void> {
  await delay
  socket.destroy(connectionReset())
}

/** From the first call on, keeps what is written to a socket, or what arrives on it, until `wait` is over. */
function postponeCalls(socket: Socket, method: 'write' | 'push', wait: () => Promise<unknown>): void {
  const original = socket[method]
  const calls: unknown[][] = []
  socket[method] = (...args: unknown[]): boolean => {
    // The request's body waits for this interim answer.
    if (String((args[0] as Buffer | null)?.slice(0, 12)) === 'HTTP/1.1 100')
      return Reflect.apply(original, socket, args)
    if (calls.push(args) > 1) return true
    void wait().then(() => {
      Object.assign(socket, { [method]: original })
      for (const call of calls) if (!socket.destroyed) Reflect.apply(original, socket, call)
    })
    return true
  }
}
