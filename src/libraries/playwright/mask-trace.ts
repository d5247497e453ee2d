/** Rewrites a trace's archive without secrets, cookies and stored login state. */
import { isUtf8 } from 'node:buffer'
import { unzipSync, type Zippable, zipSync } from 'fflate'
import type { Mask } from '../../base/values/mask'
import type { SecretSet } from '../../base/values/secrets/secret-set'
import { fieldOf } from '../../base/values/type-checks'
import { maskBytes } from '../../core/executors/masked-copy'
import { hideCredentialHeaders, isCredentialHeader } from './login-state'

/** These files hold one JSON value on each line. */
const EVENT_FILE = /\.(?:trace|network|stacks)$/
const DROPPED_KEYS = new Set(['storageState', 'httpCredentials'])

export function maskTrace(archive: Uint8Array, sets: readonly SecretSet[]): Uint8Array {
  const mask: Mask = (text) => sets.reduce((masked, secrets) => secrets.mask(masked), text)
  const files: Zippable = {}
  for (const [name, bytes] of Object.entries(unzipSync(archive))) {
    if (isUtf8(bytes)) {
      const text = Buffer.from(bytes).toString()
      const masked = EVENT_FILE.test(name) ? text.replace(/^[^\n]+/gm, (line) => maskEvent(line, mask)) : mask(text)
      files[name] = [Buffer.from(masked), { level: 1 }]
    } else files[name] = [sets.reduce<Uint8Array>(maskBytes, bytes), { level: 0 }]
  }
  return zipSync(files)
}

/** Only strings are masked, so that a secret made of digits cannot damage the JSON. */
function maskEvent(line: string, mask: Mask): string {
  return JSON.stringify(JSON.parse(line), (key, value) => {
    if (DROPPED_KEYS.has(key)) return undefined
    if (key === 'cookies' && Array.isArray(value)) return []
    if (isCredentialHeader(fieldOf(value, 'name')) && 'value' in value) return { ...value, value: '[hidden]' }
    return typeof value === 'string' ? hideCredentialHeaders(mask(value)) : value
  })
}
