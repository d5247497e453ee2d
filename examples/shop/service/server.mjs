/** Serves the shop on loopback. PORT (4000; 0 picks a free one) and SHOP_SEED (any text, or `random`) set it up. */
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { injectFaults } from './faults.mjs'
import { gatewayFault } from './gateway.mjs'
import { HttpError } from './http-error.mjs'
import { currentUser, requireManager, signIn } from './sessions.mjs'
import * as shop from './shop.mjs'

const pages = {
  '/': readFileSync(new URL('index.html', import.meta.url)),
  '/account': readFileSync(new URL('account.html', import.meta.url)),
}
const { SHOP_SEED = '89' } = process.env
const seed = SHOP_SEED === 'random' ? String(Math.random()) : SHOP_SEED

/** Each takes the id in its path, the query or the JSON body, and the request and response. */
const routes = {
  'GET /health': () => ({ status: 'ok' }),
  'GET /admin/customers': () => shop.customerAddresses(),
  'GET /api/products': () => shop.products,
  'GET /api/products/:id': (sku) => shop.findProduct(sku),
  'GET /api/search': (_, { q }) => shop.search(q),
  'GET /api/products/:id/related': (sku) => shop.relatedTo(sku),
  'POST /api/customers': (_, { email }) => shop.signUp(email),
  'DELETE /api/customers': (_, { email }) => shop.closeAccount(email),
  'GET /api/customers/:id/orders': (id) => shop.ordersOf(id),
  'POST /api/sessions': (_, { user, password }, { response }) => signIn(user, password, response),
  'GET /api/sessions': (_id, _input, { request }) => ({ user: currentUser(request) }),
  'GET /api/stock': (_id, _input, { request }) => {
    requireManager(request)
    return Object.fromEntries(shop.products.map(({ sku, stock }) => [sku, stock]))
  },
  'POST /api/carts': () => shop.createCart(),
  'GET /api/carts/:id': (id) => shop.viewCart(id),
  'POST /api/carts/:id/items': (id, { sku, quantity }) => shop.addItem(id, sku, quantity),
  'DELETE /api/carts/:id/items': (id, { sku }) => shop.removeItem(id, sku),
  'POST /api/carts/:id/coupon': (id, { code }) => shop.applyCoupon(id, code),
  'GET /api/carts/:id/shipping': (id, { country }) => shop.shippingCost(id, country),
  'POST /api/orders': (_, { cartId, customerId }) => shop.placeOrder(cartId, customerId),
  'POST /api/orders/:id/payment': (id, { card }) => shop.pay(id, card),
  'POST /api/orders/:id/refund': (id) => shop.refund(id),
}

async function answer(request, response, url) {
  const id = /^\/api\/\w+\/([^/]+)/.exec(url.pathname)?.[1]
  const route = `${request.method} ${url.pathname.replace(/^(\/api\/\w+\/)[^/]+/, '$1:id')}`
  if (!routes[route]) throw new HttpError(404, `no route for ${route}`)
  const body = await text(request)
  await injectFaults(seed, route, request.headers['x-request-id'])
  return routes[route](id, { ...Object.fromEntries(url.searchParams), ...parseBody(body) }, { request, response })
}

function parseBody(body) {
  try {
    return JSON.parse(body || '{}')
  } catch {
    throw new HttpError(400, 'the body is not JSON')
  }
}

const server = createServer(async (request, response) => {
  const fault = request.url.startsWith('/api/') && gatewayFault(seed, request.headers['x-request-id'])
  const send = (status, type, body) =>
    fault === 'reset'
      ? request.socket.resetAndDestroy()
      : response.writeHead(status, { 'content-type': type }).end(body)
  try {
    if (fault === 429) response.setHeader('retry-after', '1')
    if (typeof fault === 'number') throw new HttpError(fault, 'the gateway did not pass the request on')
    const url = new URL(request.url, 'http://127.0.0.1')
    if (pages[url.pathname]) send(200, 'text/html; charset=utf-8', pages[url.pathname])
    else send(200, 'application/json', JSON.stringify(await answer(request, response, url)))
  } catch (error) {
    const status = error instanceof HttpError ? error.status : 500
    if (status >= 500) console.error(`${status} ${request.method} ${request.url}: ${error.message}`)
    send(status, 'application/json', JSON.stringify({ error: error.message }))
  }
})

// Closing an idle connection just as a client reuses it would be a flake that no seed controls.
server.keepAliveTimeout = 0
server.listen(Number(process.env.PORT ?? 4000), '127.0.0.1', () => {
  console.log(`The shop is listening on http://127.0.0.1:${server.address().port} with seed ${seed}`)
})
