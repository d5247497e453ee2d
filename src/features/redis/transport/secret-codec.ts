/** Keeps the secrets of a config out of Redis: a message names each one, and its receiver puts in its own value. */

import { escapeRegExp } from '../../../base/values/plain-text'
import type { Secret } from '../../../base/values/secrets/secret-set'

/** A secret's name and which of its forms stood there, between private-use characters. */
const REFERENCE = /\uE000([^\uE000\uE001]+):(\d+)\uE001/g

/** Fields that hold staf's own words, which a short secret must not garble. */
const STRUCTURAL = new Set([
  'type',
  'kind',
  'status',
  'phase',
  'stream',
  'host',
  'hosts',
  'file',
  'startedAt',
  'base64',
])
const USER_DATA = new Set(['data', 'fields', 'returned'])

export class SecretCodec {
  private readonly forms = new Map<string, string[]>()
  private readonly references = new Map<string, string>()
  private readonly pattern: RegExp | undefined

  constructor(secrets: readonly Secret[]) {
    for (const [name, value] of new Map(secrets)) {
      const forms = formsOf(value)
      this.forms.set(name, forms)
      for (const form of forms) this.references.set(form, `\uE000${name}:${forms.indexOf(form)}\uE001`)
    }
    const longestFirst = [...this.references.keys()].sort((a, b) => b.length - a.length)
    const source = longestFirst.map(escapeRegExp).join('|')
    this.pattern = source ? new RegExp(source, 'g') : undefined
  }

  redact<T>(message: T): T {
    const { pattern, references } = this
    return pattern
      ? mapTexts(message, (text) => text.replace(pattern, (form) => references.get(form) as string))
      : message
  }

  /** A secret that this side lacks is left as its label, and `onMissing` gets its name. */
  restore<T>(message: T, onMissing?: (name: string) => void): T {
    const reveal = (_: string, name: string, form: string): string => {
      const value = this.forms.get(name)?.[Number(form)]
      if (value === undefined) onMissing?.(name)
      return value ?? `[secret ${name}]`
    }
    return JSON.stringify(message).includes('\uE000')
      ? mapTexts(message, (text) => text.replace(REFERENCE, reveal))
      : message
  }
}

/** The ways of writing a value in which the receiver can write its own. */
function formsOf(value: string): string[] {
  const inJson = JSON.stringify(value).slice(1, -1)
  const inspected = inJson.replaceAll('\\"', '"')
  const inForm = new URLSearchParams({ v: value }).toString().slice(2)
  const inUrl = encodeURIComponent(new TextDecoder().decode(new TextEncoder().encode(value)))
  const lines = value.split(/\r?\n/).map((line) => line.trim())
  return [
    value,
    inJson,
    inspected,
    inspected.replaceAll("'", "\\'"),
    inForm,
    inUrl,
    ...lines.filter((line) => line.length >= 8),
  ]
}

function mapTexts<T>(value: T, change: (text: string) => string, isUserData = false): T {
  if (typeof value === 'string') return change(value) as T
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change, isUserData)) as T
  const entries = Object.entries(value).map(([key, item]) => {
    if (isUserData) return [change(key), mapTexts(item, change, true)]
    const isOurs = STRUCTURAL.has(key) && (typeof item === 'string' || Array.isArray(item))
    return [key, isOurs ? item : mapTexts(item, change, USER_DATA.has(key))]
  })
  return Object.fromEntries(entries)
}
