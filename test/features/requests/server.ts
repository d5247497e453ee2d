// A server on loopback whose paths answer in each good and bad way. It stops when the current test ends.
import { once } from 'node:events'
import http from 'node:http'
import { currentTest } from 'staf'

/** `/status/503` answers so, and `/flaky/...` answers 503 while `failures` is above 0. */
export async function startServer() {
  const state = { url: '', failures: 0 }
  const server = http.createServer((request, response) => {
    const [, kind, rest] = /^\/(\w*)([^?]*)/.exec(request.url)
    if (kind === 'hang') return
    if (kind === 'reset') return request.socket.destroy()
    if (kind === 'stall') return response.write('a')
    if (kind === 'cut') return response.write('a', () => request.socket.end())
    if (kind === 'redirect') return response.writeHead(302, { location: `/to${rest}` }).end()
    if (kind === 'close') response.setHeader('connection', 'close')
    if (kind === 'status') response.statusCode = Number(rest.slice(1))
    if (kind === 'flaky' && state.failures-- > 0) response.statusCode = 503
    response.setHeader('content-type', 'text/html')
    response.end(kind === 'page' ? '<img src="/picture">' : 'ok')
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  currentTest().onCleanup(() => void server.close().closeAllConnections())
  state.url = `http://127.0.0.1:${(server.address() as any).port}`
  return state
}

/** `GET /path 200` for each request of an attempt. */
export const requestLines = ({ attempts }, attempt = 0) =>
  (attempts[attempt].requests ?? []).map(({ method, url, status, error }) =>
    [method, url.replace(/^http:..127.0.0.1:\d+/, ''), status, error].filter(Boolean).join(' '),
  )
