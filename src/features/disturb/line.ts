/** Reads a disturbance, `METHOD PATH[#N] ACTION`, and matches requests against it. */
import { METHODS } from 'node:http'
import { UsageError, unknownName } from '../../base/errors/usage-error'
import { readDuration } from '../../base/values/duration'
import type { OutgoingRequest, Treatment } from '../requests/layer/rules'
import { matchPath, pathOf } from '../requests/path-pattern'

export interface Disturbance {
  /** As it was written, with single spaces. */
  line: string
  /** `*` stands for any. */
  method: string
  origin: string | undefined
  path: string
  /** Counts from 1. */
  nth: number | undefined
  action: { delay: number } | { delayResponse: number } | { fault: NonNullable<Treatment['fault']> }
}

const ACTIONS = ['delay', 'delay-response', 'status', 'reset', 'lose-response']

export function parseDisturbance(text: string): Disturbance {
  const words = [...text.matchAll(/\S+/g)]
  const [method = '', target = '', name = '', value = ''] = words.map(([word]) => word)
  const refuse = (word: number, problem: string, offset = 0): never => {
    const at = (words[word]?.index ?? text.length) + offset
    const shown = `  ${text.replace(/\s/g, ' ')}\n  ${' '.repeat(at)}^`
    throw new UsageError(`The disturbance does not parse at position ${at + 1}: ${problem}\n${shown}`)
  }

  if (method !== '*' && !METHODS.includes(method.toUpperCase()))
    refuse(0, "expected a method or *, as in 'POST /api/cart delay 800ms'.")
  const [address = '', nth] = target.split(/#(.*)/)
  const isUrl = /^https?:\/\//i.test(address) && URL.canParse(address)
  if (!isUrl && !address.startsWith('/')) refuse(1, 'expected a path that starts with /, or a whole URL.')
  if (address.includes('?')) refuse(1, 'a query is not matched. Choose among requests with #N.', address.indexOf('?'))
  if (nth !== undefined && !/^[1-9]\d*$/.test(nth)) refuse(1, 'expected a number from 1 on.', address.length + 1)
  if (!ACTIONS.includes(name))
    refuse(2, name ? unknownName('action', name, ACTIONS) : `expected an action: ${ACTIONS.join(', ')}.`)

  let action: Disturbance['action']
  if (name === 'reset' || name === 'lose-response') action = { fault: name }
  else if (name === 'status')
    action = { fault: /^[2-5]\d\d$/.test(value) ? Number(value) : refuse(3, 'expected a status from 200 to 599.') }
  else {
    const time = readDuration(value) ?? refuse(3, 'expected a duration, such as 800ms or 2s.')
    action = name === 'delay' ? { delay: time } : { delayResponse: time }
  }
  const length = name === 'reset' || name === 'lose-response' ? 3 : 4
  if (words.length > length) refuse(length, 'expected the end of the line.')
  return {
    line: words.join(' '),
    method: method.toUpperCase(),
    origin: isUrl ? new URL(address).origin : undefined,
    path: isUrl ? pathOf(address) : address,
    nth: nth === undefined ? undefined : Number(nth),
    action,
  }
}

/** `#N` is not looked at. */
export function matches({ method, origin, path }: Disturbance, request: OutgoingRequest): boolean {
  if (method !== '*' && method !== request.method) return false
  if (origin && !(URL.canParse(request.url) && new URL(request.url).origin === origin)) return false
  return matchPath(path, pathOf(request.url)) !== undefined
}
