/** Says which requests went to the same endpoint. */
import type { RequestRecord } from '../../base/model/events'

const ID_PATTERNS = [
  /^[\d.,:_-]*\d[\d.,:_TZ-]*$/, // numbers, dates and times
  /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/i, // UUIDs
  /^(?=.*\d)[\da-f]{7,}$/i, // hashes
  /^[a-z]+[_-]\d+$|\d{4}/i, // order-17, A1042
  /[_-](?=[a-f]*\d)[\da-f]{6,}$/, // u-a842d654
  /\d[a-z]+\d+[a-z]+\d|(?=[a-z]*\d)[a-z\d]{24}/i, // random tokens
  /.(@|%40)./, // email addresses
]

/** A longer segment is an id, whatever it holds. */
const MAX_NAME_LENGTH = 64

/** `NffrFeUfNV2Hib4` falls into shorter pieces than `GetOAuth2Token` does. */
function looksRandom(name: string): boolean {
  const run = /[a-z\d]{12,}/i.exec(name)?.[0] ?? ''
  const pieces = run.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g)
  return pieces !== null && run.length / pieces.length <= 2.5
}

function foldSegment(segment: string): string {
  const extension = /\.[a-z]{2,4}$/.exec(segment)?.[0] ?? ''
  const name = segment.slice(0, segment.length - extension.length)
  const isId = name.length > MAX_NAME_LENGTH || looksRandom(name) || ID_PATTERNS.some((pattern) => pattern.test(name))
  if (!isId) return segment
  return /@|%40/.test(name) ? ':id' : `:id${extension}`
}

/** `https://shop.test/orders/17/items` becomes `https://shop.test/orders/:id/items`. */
export function foldIds(url: string): string {
  const origin = /^[^/]*\/\/[^/]*/.exec(url)?.[0] ?? ''
  return origin + url.slice(origin.length).split('/').map(foldSegment).join('/')
}

/** Where Linux begins the ports that it gives to `listen(0)`. Other systems begin higher. */
const FIRST_EPHEMERAL_PORT = 32_768

const LOCAL_PORT = /^(\w+:\/\/(?:localhost|127\.[\d.]+|0\.0\.0\.0|\[::1?\])):(\d+)/

/** A service of this machine may have another port in each run. */
export function withoutLocalPort(url: string): string {
  return url.replace(LOCAL_PORT, '$1')
}

/** Equal for requests to one endpoint, also if a local server got another free port each time. */
export function endpointKey({ method, url }: Pick<RequestRecord, 'method' | 'url'>): string {
  const withoutPort = (all: string, host: string, port: string): string =>
    Number(port) >= FIRST_EPHEMERAL_PORT ? host : all
  return `${method} ${foldIds(url).replace(LOCAL_PORT, withoutPort)}`
}

/** As `endpointKey`, but it takes all ports of this machine for one. */
export function anyPortKey({ method, url }: Pick<RequestRecord, 'method' | 'url'>): string {
  return `${method} ${withoutLocalPort(foldIds(url))}`
}
