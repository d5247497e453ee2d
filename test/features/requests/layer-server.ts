// A server on loopback that lists what reaches it, over HTTP, over HTTPS and as a proxy. It stops when the current test ends.
import { once } from 'node:events'
import http from 'node:http'
import https from 'node:https'
import { text } from 'node:stream/consumers'
import { currentTest } from 'staf'

/** With an anonymous cipher, TLS needs no certificate. */
export const TLS = { ciphers: 'aNULL:@SECLEVEL=0', maxVersion: 'TLSv1.2', rejectUnauthorized: false } as const

const PAGES = {
  '/page': '<input type=file>',
  '/worker.js': `oninstall = (event) => event.waitUntil(fetch('/from-worker').then(({ status }) => fetch('/worker-got/' + status)))`,
}

/** `/seen/PATH` says whether `/PATH` has arrived. Any other path answers with the request's body. */
export async function startLayerServer() {
  const seen: { url: string; traceparent?: string }[] = []
  async function answer(request, response) {
    const { url, headers } = request
    if (url.startsWith('/seen/')) return response.end(String(seen.some((each) => each.url === url.slice(5))))
    const body = await text(request).catch(() => '')
    seen.push({ url, traceparent: headers.traceparent })
    response.setHeader('access-control-allow-origin', '*')
    if (url.startsWith('/redirect?')) return response.writeHead(307, { location: url.slice(10) }).end()
    if (url === '/events')
      return response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: one\n\n')
    response.writeHead(200, { 'content-type': url.endsWith('.js') ? 'text/javascript' : 'text/html' })
    response.end(PAGES[url] ?? (body || 'ok'))
  }
  const [url, other, secure] = await Promise.all(
    [http.createServer(answer), http.createServer(answer), https.createServer(TLS, answer)].map(
      async (server, index) => {
        await once(server.listen(0, '127.0.0.1'), 'listening')
        currentTest().onCleanup(() => void server.close().closeAllConnections())
        return `${index === 2 ? 'https' : 'http'}://127.0.0.1:${(server.address() as any).port}`
      },
    ),
  )
  return { url, other, secure, seen }
}

/** For a test file: `clients[name](url, body, signal)` gives `STATUS BODY` or `dropped`. Each has one connection for all tests. */
export const CLIENTS = `import http from 'node:http'; import https from 'node:https'; import net from 'node:net'
  import { text } from 'node:stream/consumers'
  const undici = require(${JSON.stringify(require.resolve('undici'))})
  const tls = ${JSON.stringify(TLS)}
  const dispatcher = new undici.Agent({ connections: 1, connect: tls })
  const agents = { http: new http.Agent({ keepAlive: true, maxSockets: 1 }), https: new https.Agent({ keepAlive: true, maxSockets: 1, ...tls }) }
  const viaNode = (module, options) => (url, body, signal) => new Promise((done, fail) => module
    .request(url, { method: 'POST', signal, ...options }, (got) => done(text(got).then((all) => got.statusCode + ' ' + all))).on('error', fail).end(body))
  const viaFetch = (load, options) => (url, body, signal) => load(url, { method: 'POST', body, signal, ...options }).then(async (got) => got.status + ' ' + await got.text())
  const clients: any = Object.fromEntries(Object.entries({
    fetch: viaFetch((...args) => fetch(...args), {}),
    undiciTls: viaFetch(undici.fetch, { dispatcher }),
    undici: (url, body, signal) => undici.request(url, { method: 'POST', body, signal, dispatcher }).then(async (got) => got.statusCode + ' ' + await got.body.text()),
    http: viaNode(http, { agent: agents.http }),
    httpTls: viaNode(https, { agent: agents.https }),
    noAgent: viaNode(http, { createConnection: net.connect }),
  }).map(([name, call]) => [name, (...args) => call(...args).then((got) => got.replace(/ \\{"error.*/, ''), () => 'dropped')]))`

export const CLIENT_NAMES = ['fetch', 'undiciTls', 'undici', 'http', 'httpTls', 'noAgent']
