/** Looks for the sign that a service is ready. */
import { connect } from 'node:net'
import { stripVTControlCharacters } from 'node:util'
import type { Sign } from './plan'

/** How far back a match in the output may start. */
const OUTPUT_WINDOW = 16 * 1024

export function describeSign(sign: Sign): string {
  if ('url' in sign) return `an answer from ${sign.url.replace(/\/\/[^/]*@/, '//')}`
  if ('port' in sign) return `a listener on port ${sign.port}`
  return `${'text' in sign ? JSON.stringify(sign.text) : `/${sign.pattern}/${sign.flags}`} in its output`
}

/** Returns a function that takes one stream's chunks, and says whether the sign has shown. */
export function watchOutput(sign: Sign | undefined): (chunk: string) => boolean {
  if (!sign || 'url' in sign || 'port' in sign) return () => false
  const pattern = 'pattern' in sign ? new RegExp(sign.pattern, sign.flags) : undefined
  let earlier = ''
  return (chunk) => {
    const text = stripVTControlCharacters(earlier + chunk)
    earlier = (earlier + chunk).slice(-OUTPUT_WINDOW)
    if ('text' in sign) return text.includes(sign.text)
    // Each line is tried too, so that ^ and $ work without the m flag.
    return [text, ...text.split(/\r?\n/)].some((part) => pattern?.test(part))
  }
}

type Address = Extract<Sign, { url: string } | { port: number }>

export const isAddress = (sign: Sign | undefined): sign is Address => !!sign && ('url' in sign || 'port' in sign)

/** Asks once. Resolves to what stands in the way, or to undefined if the address answers. */
export async function probe(address: Address, patience: number): Promise<string | undefined> {
  if ('url' in address) return probeUrl(address.url, patience)
  const [v4, v6] = await Promise.all(['127.0.0.1', '::1'].map((host) => probePort(host, address.port, patience)))
  return v6 === undefined ? undefined : v4
}

function probePort(host: string, port: number, patience: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    const socket = connect({ host, port, timeout: patience })
    const finish = (obstacle?: string) => {
      socket.destroy()
      resolve(obstacle)
    }
    socket.on('connect', () => finish())
    socket.on('timeout', () => finish('no answer'))
    socket.on('error', (error) => finish(error.message))
  })
}

async function probeUrl(url: string, patience: number): Promise<string | undefined> {
  const { get } = /^https/i.test(url) ? await import('node:https') : await import('node:http')
  return new Promise((resolve) => {
    const request = get(url, { agent: false, timeout: patience }, ({ statusCode = 0 }) => {
      resolve(statusCode < 400 ? undefined : `status ${statusCode}`)
      request.destroy()
    })
    request.on('timeout', () => request.destroy(new Error('no answer')))
    request.on('error', (error: NodeJS.ErrnoException) => resolve(error.message || error.code || 'no answer'))
  })
}
