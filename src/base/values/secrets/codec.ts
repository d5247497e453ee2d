/** Keeps secrets out of data that is sent or stored: the data names each one, and its reader puts in its own value. */
import { escapeRegExp } from '../plain-text'
import { reversibleFormsOf } from './forms'
import { labelOf, type Secret } from './secret-set'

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
      const forms = reversibleFormsOf(value)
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
      return value ?? labelOf(name)
    }
    return JSON.stringify(message).includes('\uE000')
      ? mapTexts(message, (text) => text.replace(REFERENCE, reveal))
      : message
  }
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
