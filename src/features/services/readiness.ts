/** Checks whether a service is ready. */
import { once } from 'node:events'
import { connect } from 'node:net'
import { stripVTControlCharacters } from 'node:util'
import type { Readiness, ServiceOptions } from './options'

export type ReadinessCheck = Address | { text: string } | { pattern: string; flags: string }
type UrlCheck = Pick<Readiness, 'status' | 'ignoreCertificateErrors'> & { url: string }
type Address = UrlCheck | { port: number }

export const PROBE_TIMEOUT_MS = 10_000
/** How far back a match in the output may start. */
const OUTPUT_WINDOW = 16 * 1024

export function readinessCheck({ ready }: ServiceOptions): ReadinessCheck | undefined {
  if (ready?.url !== undefined)
    return { url: ready.url, status: ready.status, ignoreCertificateErrors: ready.ignoreCertificateErrors }
  if (ready?.port !== undefined) return { port: ready.port }
  if (ready?.output === undefined) return undefined
  if (typeof ready.output === 'string') return { text: ready.output }
  return { pattern: ready.output.source, flags: ready.output.flags.replace(/[gy]/g, '') }
}

export function describeReadinessCheck(check: ReadinessCheck): string {
  if ('url' in check) return `an answer from ${check.url.replace(/\/\/[^/]*@/, '//')}`
  if ('port' in check) return `a listener on port ${check.port}`
  return `${'text' in check ? JSON.stringify(check.text) : `/${check.pattern}/${check.flags}`} in its output`
}

/** Returns a function that takes one stream's chunks, and says whether the awaited output has appeared. */
export function watchOutput(check: ReadinessCheck | undefined): (chunk: string) => boolean {
  if (!check || 'url' in check || 'port' in check) return () => false
  const pattern = 'pattern' in check ? new RegExp(check.pattern, check.flags) : undefined
  let earlier = ''
  return (chunk) => {
    const text = stripVTControlCharacters(earlier + chunk)
    earlier = (earlier + chunk).slice(-OUTPUT_WINDOW)
    if ('text' in check) return text.includes(check.text)
    // Each line is tried too, so that ^ and $ work without the m flag.
    return [text, ...text.split(/\r?\n/)].some((part) => pattern?.test(part))
  }
}

export const isAddress = (check: ReadinessCheck | undefined): check is Address =>
  !!check && ('url' in check || 'port' in check)

/** Tries once. Resolves to the reason for the failure, or to undefined if the address answers. */
export async function probe(address: Address, timeout: number): Promise<string | undefined> {
  const failure = (error: NodeJS.ErrnoException): string => error.message || error.code || 'no answer'
  if ('url' in address) return probeUrl(address, timeout).catch(failure)
  const tries = ['127.0.0.1', '::1'].map((host) => probePort(host, address.port, timeout).catch(failure))
  const [v4, v6] = await Promise.all(tries)
  return v6 && v4
}

async function probePort(host: string, port: number, timeout: number): Promise<undefined> {
  const socket = connect({ host, port, timeout }).on('timeout', () => socket.destroy(new Error('no answer')))
  await once(socket, 'connect')
  socket.destroy()
}

async function probeUrl(
  { url, status, ignoreCertificateErrors }: UrlCheck,
  timeout: number,
): Promise<string | undefined> {
  const { get } = /^https/i.test(url) ? await import('node:https') : await import('node:http')
  const options = { agent: false, timeout, ...(ignoreCertificateErrors && { rejectUnauthorized: false }) }
  const request = get(url, options).on('timeout', () => request.destroy(new Error('no answer')))
  const [{ statusCode }] = await once(request, 'response')
  request.on('error', () => {}).destroy()
  if (statusCode < 400 || status?.includes(statusCode)) return undefined
  // Some static servers have no page for the root.
  const index = statusCode === 404 && new URL(url).pathname === '/' && new URL('index.html', url).href
  const hasIndex = index && !(await probeUrl({ url: index, status, ignoreCertificateErrors }, timeout))
  return hasIndex ? undefined : `status ${statusCode}`
}
