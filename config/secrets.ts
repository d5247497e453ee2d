/** Starts the masking of a config's secrets: by the names in its source before it runs, and by its settings afterwards. */

import { readFileSync } from 'node:fs'
import { decodeText } from '../src/base/values/decode-text'
import { unlessThrows } from '../src/base/values/functions'
import { maskNothing, processMask } from '../src/base/values/mask'
import type { Secret, SecretSet } from '../src/base/values/secrets/secret-set'

/** From now on this process masks just these. A value that a variable had earlier stays masked. */
export async function declareSecrets(
  given: readonly string[],
  values: readonly Secret[] = [],
): Promise<SecretSet | undefined> {
  const current = processMask()
  const names = [...new Set(given)]
  const earlier = current.secrets?.all.filter(([name]) => names.includes(name)) ?? []
  const module = names.length + values.length > 0 ? await import('../src/base/values/secrets/secret-set') : undefined
  const secrets = module && new module.SecretSet(names, () => process.env, [...earlier, ...values])
  Object.assign(current, { secrets, mask: secrets?.mask ?? maskNothing })
  return secrets
}

/** For what the config prints or throws while it loads. */
export async function declareSecretsInSource(file: string): Promise<void> {
  // If it cannot be read, loading it reports the reason.
  await declareSecrets(secretNamesIn(unlessThrows(() => decodeText(readFileSync(file), file)) ?? ''))
}

/** For complaints about a config that has not been checked yet. They may be about any of its environments. */
export async function declareSecretsInSettings(settings: Record<string, unknown>): Promise<void> {
  const names = [settings, ...Object.values(Object(settings.environments))].flatMap((each) => Object(each).secrets)
  await declareSecrets([...(processMask().secrets?.names ?? []), ...names.filter((name) => typeof name === 'string')])
}

/** Reads the lists after `secrets` in code, JSON or YAML, and the lists in the same file that they refer to by name. */
export function secretNamesIn(source: string): string[] {
  const names = new Set<string>()
  const keys = new Set(source.includes('secrets') ? ['secrets'] : [])
  for (const key of keys) {
    const afterKey = `\\b${key}['"]?\\s*(?::[\\w <>[\\]]*=|[:=])\\s*(\\[[^\\]]*|(?:-\\s+\\S+\\s*)+|\\w+)`
    for (const [, list = ''] of source.matchAll(new RegExp(afterKey, 'g'))) {
      for (const [, quote, word = ''] of list.matchAll(/(['"`]?)([A-Za-z_]\w*)/g)) {
        // YAML needs no quotes, so a bare word may be either.
        names.add(word)
        if (!quote) keys.add(word)
      }
    }
  }
  return [...names]
}
