/** Checks whether a service is ready. */
import { connect } from 'node:net'
import { stripVTControlCharacters } from 'node:util'
import type { ServiceOptions } from './options'

export type ReadinessCheck = Address | { text: string } | { pattern: string; flags: string }
type Address = { url: string } | { port: number }

/** How far back a match in the output may start. */
const OUTPUT_WINDOW = 16 * 1024

export function readinessCheck({ ready }: ServiceOptions): ReadinessCheck | undefined {
  if (ready?.url !== undefined) return { url: ready.url }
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
  if ('url' in address) return probeUrl(address.url, timeout)
  const [v4, v6] = await Promise.all(['127.0.0.1', '::1'].map((host) => probePort(host, address.port, timeout)))
  return v6 === undefined ? undefined : v4
}

function probePort(host: string, port: number, timeout: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const socket = connect({ host, port, timeout })
    const finish = (failure?: string) => {
      socket.destroy()
      resolve(failure)
    }
    socket.on('connect', () => finish())
    socket.on('timeout', () => finish('no answer'))
    socket.on('error', (error) => finish(error.message))
  })
}

async function probeUrl(url: string, timeout: number): Promise<string | undefined> {
  const { get } = /^https/i.test(url) ? await import('node:https') : await import('node:http')
  return new Promise((resolve) => {
    const request = get(url, { agent: false, timeout }, ({ statusCode = 0 }) => {
      resolve(statusCode < 400 ? undefined : `status ${statusCode}`)
      request.destroy()
    })
    request.on('timeout', () => request.destroy(new Error('no answer')))
    request.on('error', (error: NodeJS.ErrnoException) => resolve(error.message || error.code || 'no answer'))
  })
}
