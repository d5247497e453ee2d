/** The shop's rules, kept in memory. Prices are in cents. */
import { randomUUID } from 'node:crypto'
import { HttpError } from './http-error.mjs'

/** An order shows in its customer's history only after this many milliseconds. */
const HISTORY_LAG = 300
const DECLINED_CARD = '4000000000000002'

export const products = [
  { sku: 'book', name: 'Field Guide to Moths', category: 'paper', price: 2400, stock: 20 },
  { sku: 'notebook', name: 'Field Notebook', category: 'paper', price: 650, stock: 50 },
  { sku: 'mug', name: 'Enamel Mug', category: 'gear', price: 1200, stock: 10 },
  { sku: 'lamp', name: 'Camping Lamp', category: 'gear', price: 3900, stock: 0 },
]

const coupons = new Map([['TENOFF', 0.1]])
const shippingRates = new Map([
  ['DE', { cost: 490, freeFrom: 5000 }],
  ['CH', { cost: 1200, freeFrom: Infinity }],
])
const customers = new Map()
const carts = new Map()
const orders = new Map()

function find(records, id, kind) {
  if (!records.has(id)) throw new HttpError(404, `no such ${kind}`)
  return records.get(id)
}

function store(records, fields) {
  const record = { id: randomUUID(), ...fields }
  records.set(record.id, record)
  return record
}

export function findProduct(sku) {
  return find(new Map(products.map((product) => [product.sku, product])), sku, 'product')
}

export function search(words = '') {
  return products.filter(({ name }) => name.toLowerCase().includes(words.toLowerCase()))
}

export function relatedTo(sku) {
  const { category } = findProduct(sku)
  return products.filter((other) => other.category === category && other.sku !== sku)
}

export function signUp(email) {
  if (!/^[^@\s]+@[^@\s]+$/.test(email)) throw new HttpError(422, 'not an email address')
  if ([...customers.values()].some((other) => other.email === email)) throw new HttpError(409, 'already signed up')
  return store(customers, { email })
}

/** It does no harm if there is no such customer, so a client can safely ask again. */
export function closeAccount(email) {
  for (const [id, customer] of customers) if (customer.email === email) customers.delete(id)
  return { email }
}

export function customerAddresses() {
  return [...customers.values()].map(({ email }) => email)
}

export function createCart() {
  return viewCart(store(carts, { quantities: new Map(), discount: 0 }).id)
}

export function viewCart(id) {
  const { quantities, discount } = find(carts, id, 'cart')
  const items = [...quantities].map(([sku, quantity]) => ({ sku, quantity, price: findProduct(sku).price }))
  const sum = items.reduce((total, { quantity, price }) => total + quantity * price, 0)
  return { id, items, total: Math.round(sum * (1 - discount)) }
}

export function addItem(cartId, sku, quantity = 1) {
  const { quantities } = find(carts, cartId, 'cart')
  if (!Number.isInteger(quantity) || quantity < 1) throw new HttpError(422, 'the quantity must be 1 or more')
  const wanted = (quantities.get(sku) ?? 0) + quantity
  if (wanted > findProduct(sku).stock) throw new HttpError(409, 'out of stock')
  quantities.set(sku, wanted)
  return viewCart(cartId)
}

export function removeItem(cartId, sku) {
  find(carts, cartId, 'cart').quantities.delete(sku)
  return viewCart(cartId)
}

export function applyCoupon(cartId, code) {
  find(carts, cartId, 'cart').discount = find(coupons, code, 'coupon')
  return viewCart(cartId)
}

export function shippingCost(cartId, country) {
  const { cost, freeFrom } = find(shippingRates, country, 'country')
  return viewCart(cartId).total >= freeFrom ? 0 : cost
}

export function placeOrder(cartId, customerId) {
  find(customers, customerId, 'customer')
  const { items, total } = viewCart(cartId)
  if (items.length === 0) throw new HttpError(422, 'the cart is empty')
  return store(orders, { customerId, items, total, status: 'placed', placedAt: new Date().toISOString() })
}

export function pay(orderId, card) {
  const order = find(orders, orderId, 'order')
  if (order.status !== 'placed') throw new HttpError(409, `the order is already ${order.status}`)
  if (card === DECLINED_CARD) throw new HttpError(402, 'the card was declined')
  return Object.assign(order, { status: 'paid' })
}

export function refund(orderId) {
  const order = find(orders, orderId, 'order')
  if (order.status !== 'paid') throw new HttpError(409, 'only a paid order can be refunded')
  return Object.assign(order, { status: 'refunded' })
}

export function ordersOf(customerId) {
  find(customers, customerId, 'customer')
  const hasSettled = (order) => Date.now() - Date.parse(order.placedAt) >= HISTORY_LAG
  return [...orders.values()].filter((order) => order.customerId === customerId && hasSettled(order))
}
