/** Reads the URL of a Redis, and gives the form of it that may be shown. */
import { isIP } from 'node:net'
import type { RedisOptions } from 'ioredis'
import { UsageError } from '../../../base/errors/usage-error'

export interface RedisAddress {
  options: Pick<RedisOptions, 'host' | 'port' | 'db' | 'username' | 'password' | 'tls'>
  /** The URL with its credentials masked. */
  shown: string
}

const FORM = 'redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS'

/** Also masks the URL in `process.argv`, which configs, reporters and tests can read. */
export function takeAddress(text: string): RedisAddress {
  const address = readAddress(text)
  process.argv = process.argv.map((word) => word.replace(text, () => address.shown))
  return address
}

/** No message quotes the text, since a password can be anywhere in a URL that is wrong. */
export function readAddress(text: string): RedisAddress {
  const url = URL.canParse(text) ? new URL(text) : undefined
  const hasOnlyDatabase = /^\/?\d*$/.test(url?.pathname ?? '') && !/[?#]/.test(text)
  if (!url?.hostname || !/^rediss?:$/.test(url.protocol) || !hasOnlyDatabase) {
    throw new UsageError(`--redis: expected ${FORM}. In a password, percent-encode / ? # and %.`)
  }
  const host = url.hostname.replace(/^\[|\]$/g, '')
  const options: RedisAddress['options'] = { host, port: Number(url.port || 6379), db: Number(url.pathname.slice(1)) }
  if (url.username) options.username = decode(url.username)
  if (url.password) options.password = decode(url.password)
  if (url.protocol === 'rediss:') options.tls = isIP(host) ? {} : { servername: host }
  return { options, shown: `${url.protocol}//${url.username || url.password ? '***@' : ''}${url.host}${url.pathname}` }
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part)
  } catch {
    throw new UsageError('--redis: the user or password has a % that starts no escape. Write a percent sign as %25.')
  }
}
