/** What the two servers of `staf ui` share: listening on loopback, checking who asks, and sending files. */
import { randomBytes, timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { createReadStream, statSync } from 'node:fs'
import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { pipeline } from 'node:stream'
import { UsageError } from '../../base/errors/usage-error'

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message)
  }
}

export interface LocalServer {
  /** `http://127.0.0.1:PORT` */
  origin: string
  close(): void
}

type Handler = (url: URL, request: IncomingMessage, response: ServerResponse) => unknown

const HOST = '127.0.0.1'

export function newToken(): string {
  return randomBytes(24).toString('base64url')
}

export function checkToken(given: string | null | undefined, token: string): void {
  const [a, b] = [Buffer.from(given ?? ''), Buffer.from(token)]
  if (a.length !== b.length || !timingSafeEqual(a, b))
    throw new HttpError(401, 'Open the whole address that staf ui printed, with its token.')
}

/** Refuses a request under another host name, which is how DNS rebinding arrives, and one from another site's page. */
export async function listenOnLoopback(port: number, handle: Handler): Promise<LocalServer> {
  const server = createServer(async (request, response) => {
    response.setHeader('x-content-type-options', 'nosniff').setHeader('referrer-policy', 'no-referrer')
    response.setHeader('cross-origin-resource-policy', 'same-origin').setHeader('cache-control', 'no-store')
    try {
      const { host = '', origin = `http://${host}` } = request.headers
      // The port is not compared, so that it can be forwarded from another machine.
      if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(host)) throw new HttpError(403, `staf ui answers only as ${HOST}.`)
      if (origin !== `http://${host}`) throw new HttpError(403, 'staf ui answers only its own page.')
      await handle(new URL(`http://${host}${request.url}`), request, response)
    } catch (error) {
      if (response.headersSent) return void response.destroy()
      const status = error instanceof HttpError ? error.status : error instanceof UsageError ? 400 : 500
      response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end((error as Error).message)
    }
  })
  try {
    await once(server.listen(port, HOST), 'listening')
  } catch (error) {
    const why = (error as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'it is in use' : (error as Error).message
    throw new UsageError(
      `staf ui cannot listen on port ${port}: ${why}. Choose another with --port, or leave that out.`,
    )
  }
  return {
    origin: `http://${HOST}:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  }
}

/** Obeys a simple range, which videos, previews and the trace viewer ask for. */
export function sendFile(file: string, headers: OutgoingHttpHeaders, response: ServerResponse): void {
  const request = response.req
  const stats = statSync(file)
  if (!stats.isFile()) throw new HttpError(404, 'That is not a file.')
  const [, from, to] = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '') ?? []
  const isPart = Number(from) < stats.size && Number(from) <= Number(to || Infinity)
  const [start, end] = isPart ? [Number(from), Math.min(Number(to || Infinity), stats.size - 1)] : [0, stats.size - 1]
  response.writeHead(isPart ? 206 : 200, {
    ...headers,
    'accept-ranges': 'bytes',
    'content-length': end - start + 1,
    ...(isPart && { 'content-range': `bytes ${start}-${end}/${stats.size}` }),
  })
  // The stream fails only when the page has stopped reading.
  if (stats.size > 0 && request.method !== 'HEAD') pipeline(createReadStream(file, { start, end }), response, () => {})
  else response.end()
}
