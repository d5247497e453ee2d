// Tests that flake through one request, and sound tests of the same pages and services.
// A flake's server misbehaves only while BAD_LUCK is set. `margin` is the pause that hides the race otherwise.
import { launchOptions } from './browser.mjs'

const STOCK = `'GET /api/stock': (send) => send({ left: 3 })`
const NOTES = `'POST /api/notes': async (send) => { await lag(); state.push('milk'); send({}, 201) },
  'GET /api/notes': (send) => send(state)`
const PROFILE = `'PUT /api/users/*': async (send) => { await lag(); state.push('Ann'); send({}) },
  'GET /api/users/*': (send) => send(state)`
const QUANTITY = `'PUT /api/quantity': async (send, query) => { if (query === '1') await lag(); state[0] = query; send({}) },
  'GET /api/quantity': (send) => send(state)`
const CART = `${page(`<button>Add</button><p id=count>0</p><script>
    document.querySelector('button').onclick = async () => (count.textContent = await api('/api/cart', 'POST'))</script>`)},
  'POST /api/cart': async (send) => { await lag(); send(1) }`
const search = (dropsStale) => `${page(`<input><p id=hits></p><p id=busy hidden>Searching</p><script>
    let open = 0
    document.querySelector('input').oninput = async ({ target }) => {
      const text = target.value
      open++; busy.hidden = false
      const found = await api('/api/search?' + text)
      if (${!dropsStale} || text === target.value) hits.textContent = found
      busy.hidden = --open === 0
    }</script>`)},
  'GET /api/search': async (send, query) => { if (query === 'ap') await lag(); send(query === 'ap' ? 'apple, apricot' : 'apricot') }`
const hydrated = (
  attribute,
) => `${page(`<button ${attribute}>Like</button><p id=likes>0</p><script>onload = () => import('/app.js')</script>`)},
  'GET /app.js': async (send) => {
    await lag()
    send("const like = document.querySelector('button'); like.onclick = () => likes.textContent++; like.disabled = false", 200, 'text/javascript')
  }`
const DRAFT = `${page(`<button>Save</button><p id=draft></p><script>
    api('/api/draft').then((found) => (draft.textContent = found.join() || 'empty'))
    document.querySelector('button').onclick = () => api('/api/draft', 'PUT')</script>`)},
  'PUT /api/draft': async (send) => { await lag(); state.push('saved'); send({}) },
  'GET /api/draft': (send) => send(state)`
const TODOS = `${page(`<button>Add</button><p id=list></p><p id=loading>Loading</p><script>
    api('/api/todos').then((found) => { list.textContent = found.join() || 'none'; loading.hidden = true })
    document.querySelector('button').onclick = async () => (list.textContent = await api('/api/todos', 'POST'))</script>`)},
  'GET /api/todos': async (send) => { const found = [...state]; await lag(); send(found) },
  'POST /api/todos': (send) => { state.push('milk'); send(state) }`
const SHELF = page(`<p id=stock></p><script>
  api('/api/stock').then(({ left }) => (stock.textContent = left + ' left'), () => (stock.textContent = 'Offline'))</script>`)

const CLICK = `await page.goto(base)\nawait page.getByRole('button').click()`
const typeAhead = (margin) => `await page.goto(base)
  await page.locator('input').fill('ap')
  await sleep(${margin})
  await page.locator('input').fill('apr')
  await expect(page.locator('#busy')).toBeHidden()
  await expect(page.locator('#hits')).toHaveText('apricot', { timeout: 1500 })`

/** Each has its request, its routes, its margins, and the test's body for a margin. */
const races = {
  'a write that is not awaited': [
    'POST /api/notes',
    NOTES,
    [20, 100, 600, 2000],
    (margin) => `
    void call('/api/notes', 'POST').catch(() => {})
    await sleep(${margin})
    assert.deepEqual(await call('/api/notes'), ['milk'])`,
  ],
  'the same through node:http, with test data in the path': [
    'PUT /api/users/',
    PROFILE,
    [40, 300, 1000],
    (margin) => `
    const user = '/api/users/u-' + crypto.randomUUID().slice(0, 8)
    void viaHttp(user, 'PUT').catch(() => {})
    await sleep(${margin})
    assert.deepEqual(await viaHttp(user), ['Ann'])`,
  ],
  'two writes that race': [
    'PUT /api/quantity#1',
    QUANTITY,
    [20, 200, 1500],
    (margin) => `
    await Promise.all([call('/api/quantity?1', 'PUT'), sleep(${margin}).then(() => call('/api/quantity?2', 'PUT'))])
    assert.deepEqual(await call('/api/quantity'), ['2'])`,
  ],
  'a value that loads in the background': [
    'GET /api/rates',
    `'GET /api/rates': async (send) => { await lag(); send(1.1) }`,
    [60, 800],
    (margin) => `
    let rate
    void call('/api/rates').then((found) => (rate = found), () => {})
    await sleep(${margin})
    assert.equal(rate, 1.1)`,
  ],
  "a write through Playwright's request": [
    'POST /api/notes',
    NOTES,
    [400],
    (margin) => `
    void request.post(base + '/api/notes').catch(() => {})
    await sleep(${margin})
    assert.deepEqual(await (await request.get(base + '/api/notes')).json(), ['milk'])`,
  ],
  'a read after a click': [
    'POST /api/cart',
    CART,
    [150, 600, 2000],
    (margin) => `${CLICK}
    await page.waitForTimeout(${margin})
    assert.equal(await page.locator('#count').textContent(), '1')`,
  ],
  'a stale search': ['GET /api/search#1', search(false), [50, 400], typeAhead],
  'a click before hydration': [
    'GET /app.js',
    hydrated(''),
    [200, 700],
    (margin) => `await page.goto(base)
    await page.waitForTimeout(${margin})
    await page.getByRole('button').click()
    await expect(page.locator('#likes')).toHaveText('1', { timeout: 3000 })`,
  ],
  'a reload before the save': [
    'PUT /api/draft',
    DRAFT,
    [100, 1000],
    (margin) => `${CLICK}
    await page.waitForTimeout(${margin})
    await page.reload()
    await expect(page.locator('#draft')).toHaveText('saved', { timeout: 1500 })`,
  ],
  'a first load that overwrites an edit': [
    'GET /api/todos',
    TODOS,
    [20, 300],
    (margin) => `await page.goto(base)
    await sleep(${margin})
    await page.getByRole('button').click()
    await expect(page.locator('#loading')).toBeHidden()
    await expect(page.locator('#list')).toHaveText('milk', { timeout: 1500 })`,
  ],
}

const badStock = (fault) => `'GET /api/stock': (send, _, socket) => (unlucky ? ${fault} : send({ left: 3 }))`
const READ_SHELF = `await page.goto(base)
  await expect(page.locator('#stock')).not.toBeEmpty()
  assert.equal(await page.locator('#stock').textContent(), '3 left')`
const RETRYING = `const withRetries = (work, left = 2) => work().catch((error) => (left ? withRetries(work, left - 1) : Promise.reject(error)))`

const answers = {
  'a 503': [
    'GET /api/stock',
    badStock('send({}, 503)'),
    `assert.equal((await fetch(base + '/api/stock')).status, 200)`,
  ],
  'a 429 through node:http': [
    'GET /api/stock',
    badStock('send({}, 429)'),
    `assert.equal((await viaHttp('/api/stock')).left, 3)`,
  ],
  'a broken connection': ['GET /api/stock', badStock('socket.destroy()'), `await call('/api/stock')`],
  'a broken connection through node:http': [
    'GET /api/stock',
    badStock('socket.destroy()'),
    `await viaHttp('/api/stock')`,
  ],
  'a 502 for each try': [
    'GET /api/stock',
    badStock('send({}, 502)'),
    `${RETRYING}
    await withRetries(async () => assert.equal((await call('/api/stock')).left, 3))`,
  ],
  'a lost response, and an order made twice': [
    'POST /api/orders',
    `'GET /api/orders': (send) => send(state),
    'POST /api/orders': (send, _, socket) => (state.push('mug') === 1 && unlucky ? socket.destroy() : send({}))`,
    `${RETRYING}
    await withRetries(() => call('/api/orders', 'POST'))
    assert.deepEqual(await call('/api/orders'), ['mug'])`,
  ],
  'a 503 in a page': ['GET /api/stock', `${SHELF}, ${badStock('send({}, 503)')}`, READ_SHELF],
  'a broken connection in a page': ['GET /api/stock', `${SHELF}, ${badStock('socket.destroy()')}`, READ_SHELF],
}

const waitsFor = (timeout) => `void call('/api/notes', 'POST').catch(() => {})
  await eventually(async () => assert.deepEqual(await call('/api/notes'), ['milk']), { timeout: ${timeout} })`

const sound = {
  'an awaited write': [NOTES, `await call('/api/notes', 'POST')\nassert.deepEqual(await call('/api/notes'), ['milk'])`],
  'the same through node:http': [
    PROFILE,
    `const user = '/api/users/' + crypto.randomUUID()
    await viaHttp(user, 'PUT')\nassert.deepEqual(await viaHttp(user), ['Ann'])`,
  ],
  'eventually, for 5 s': [NOTES, waitsFor(5000)],
  'eventually, for 2 s': [NOTES, waitsFor(2000)],
  'eventually, for 500 ms': [NOTES, waitsFor(500)],
  'a polling loop of its own': [
    NOTES,
    `void call('/api/notes', 'POST').catch(() => {})
    for (let tries = 0; tries < 15 && (await call('/api/notes')).length === 0; tries++) await sleep(100)
    assert.deepEqual(await call('/api/notes'), ['milk'])`,
  ],
  'parallel reads': [
    `${NOTES}, ${STOCK}`,
    `const [notes, { left }] = await Promise.all([call('/api/notes'), call('/api/stock')])
    assert.deepEqual([notes, left], [[], 3])`,
  ],
  'two writes in order': [
    QUANTITY,
    `await call('/api/quantity?1', 'PUT')\nawait call('/api/quantity?2', 'PUT')
    assert.deepEqual(await call('/api/quantity'), ['2'])`,
  ],
  "a client's timeout of 1 s": [STOCK, `await fetch(base + '/api/stock', { signal: AbortSignal.timeout(1000) })`],
  "a node:http client's timeout of 800 ms": [
    STOCK,
    `await new Promise((done, fail) =>
    http.get(base + '/api/stock', { timeout: 800 }, done).on('error', fail).on('timeout', function () { this.destroy() }))`,
  ],
  "a test's timeout of 2 s": [STOCK, `assert.equal((await call('/api/stock')).left, 3)`, `timeout: '2s'`],
  "Playwright's request": [
    NOTES,
    `await request.post(base + '/api/notes', { timeout: 1500 })
    assert.deepEqual(await (await request.get(base + '/api/notes')).json(), ['milk'])`,
  ],
  'expect after a click': [CART, `${CLICK}\nawait expect(page.locator('#count')).toHaveText('1')`],
  'the same, for 1 s': [CART, `${CLICK}\nawait expect(page.locator('#count')).toHaveText('1', { timeout: 1000 })`],
  'expect.poll after a click': [
    CART,
    `${CLICK}\nawait expect.poll(() => page.locator('#count').textContent(), { timeout: 2000 }).toBe('1')`,
  ],
  'a search that drops stale hits': [search(true), typeAhead(20)],
  'a button that is off until hydration': [
    hydrated('disabled'),
    `${CLICK}\nawait expect(page.locator('#likes')).toHaveText('1')`,
  ],
  'a reload after the save': [
    DRAFT,
    `await page.goto(base)
    await Promise.all([page.waitForResponse((got) => got.request().method() === 'PUT'), page.getByRole('button').click()])
    await page.reload()\nawait expect(page.locator('#draft')).toHaveText('saved')`,
  ],
  'an edit after the first load': [
    TODOS,
    `await page.goto(base)\nawait expect(page.locator('#loading')).toBeHidden()
    await page.getByRole('button').click()\nawait expect(page.locator('#list')).toHaveText('milk')`,
  ],
  'a read once the page has loaded': [`${SHELF}, ${STOCK}`, READ_SHELF],
}

export const requestSuites = [
  ...Object.entries(races).flatMap(([name, [request, routes, margins, body]]) =>
    margins.map((margin) =>
      suite({ name: `${name}, ${margin} ms`, cause: 'timing', request }, routes, body(margin), '', margin),
    ),
  ),
  ...Object.entries(answers).map(([name, [request, ...rest]]) => suite({ name, cause: 'answer', request }, ...rest)),
  ...Object.entries(sound).map(([name, rest]) => suite({ name, cause: 'none' }, ...rest)),
]

/** Every page also makes a request that nothing depends on. */
function page(body) {
  const api = `const api = (path, method) => fetch(path, { method }).then((got) => got.json()); api('/api/session')`
  return `'GET /': (send) => send(${JSON.stringify(`<!doctype html><script>${api}</script>${body}`)}, 200, 'text/html')`
}

function suite(facts, routes, body, keys = '', margin = 0) {
  const fixture = /\b(page|request)\./.exec(body)?.[1] ?? ''
  const config = `${fixture && "import { browserFixtures } from 'staf/playwright'"}
    export default { ${fixture && `fixtures: browserFixtures({ launch: ${launchOptions()} }),`} ${keys} }`
  const test = `import assert from 'node:assert/strict'
import { once } from 'node:events'
import http from 'node:http'
import { json } from 'node:stream/consumers'
import { eventually } from 'staf/assert'
${fixture && "import { expect } from 'staf/playwright'"}
const unlucky = Boolean(process.env.BAD_LUCK)
const sleep = (time) => new Promise((done) => setTimeout(done, time))
const lag = () => unlucky && new Promise((done) => setTimeout(done, ${Math.round(1.5 * margin) + (fixture ? 900 : 100)}).unref())
const state = []
const routes = { 'GET /api/session': (send) => send({}), ${routes} }
const server = http.createServer((request, response) => {
  const [path, query] = request.url.split('?')
  const send = (value, status = 200, type) =>
    response.writeHead(status, { 'content-type': type ?? 'application/json' }).end(type ? value : JSON.stringify(value))
  const route = routes[request.method + ' ' + path.replace(/(users\\/).*/, '$1*')]
  route ? route(send, query, request.socket) : send({}, 404)
})
export class Shop {
  async works({ ${fixture} }) {
    await once(server.on('connection', (socket) => socket.unref()).unref().listen(0, '127.0.0.1'), 'listening')
    const base = 'http://127.0.0.1:' + server.address().port
    const call = async (path, method) => (await fetch(base + path, { method })).json()
    const viaHttp = (path, method) =>
      new Promise((done, fail) => http.request(base + path, { method }, (got) => done(json(got))).on('error', fail).end())
    ${fixture === 'page' ? '' : "await call('/api/session')"}
    ${body.trim()}
  }
}`
  return {
    ...facts,
    where: fixture === 'page' ? 'browser' : 'HTTP',
    files: { 'staf.config.ts': config, 'test/shop.test.ts': test },
  }
}
