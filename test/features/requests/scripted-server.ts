// A server on loopback that answers as each request's query says. It stops when the current test ends.
import { once } from 'node:events'
import http from 'node:http'
import { currentTest } from 'staf'

/**
 * `/a?503,reset,429:2` answers its first request with 503, drops the second, gives the third a 429 with
 * `Retry-After: 2`, and all later ones 200. With `limit`, a request that exceeds it in any stretch of time gets a 429.
 */
export async function scriptedServer(limit = { requests: Infinity, per: 0 }) {
  const seen: { path: string; answer: string; at: number }[] = []
  const server = http.createServer((request, response) => {
    const [path, script = ''] = request.url.split('?')
    const at = performance.now()
    const isTooMany = seen.filter((each) => each.at > at - limit.per).length >= limit.requests
    const answer = isTooMany ? '429:1' : script.split(',')[seen.filter((each) => each.path === path).length] || '200'
    seen.push({ path, answer, at })
    if (answer === 'reset') return void request.socket.destroy()
    const [status, wait] = answer.split(':')
    const headers = { 'content-type': 'text/html', connection: 'close', ...(wait && { 'Retry-After': wait }) }
    response.writeHead(Number(status), headers).end('<link rel=icon href=data:,>')
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  currentTest().onCleanup(() => void server.close().closeAllConnections())
  const url = `http://127.0.0.1:${(server.address() as any).port}`
  /** For a test file. `status(path)` gives the status, or 0 if there was no answer. */
  const client = `const status = (path) => fetch('${url}' + path).then((got) => got.status, () => 0)
    const ok = async (path) => assert.equal(await status(path), 200)`
  return { url, seen, client }
}
