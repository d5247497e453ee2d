/** What a run says of itself: its commit and branch, and the team's own `meta`. */
import { isObject, optional } from '../../../config/checks'
import { UsageError } from '../../base/errors/usage-error'
import type { RunInfo } from '../../base/model/events'
import { type Flags, REPORTING } from '../../base/model/flags'
import { type Mask, maskDeeply } from '../../base/values/mask'
import type { Feature } from '../../core/run/feature'
import { readGit } from './git'

declare module '../../../config/types' {
  interface Settings {
    /** Facts about the run, such as the app's version, for its reports. `--meta KEY=VALUE` adds to them. */
    meta?: Record<string, string | number | boolean | undefined>
  }
}

const isValue = (value: unknown): boolean =>
  ['string', 'boolean', 'undefined'].includes(typeof value) || Number.isFinite(value)

/** @internal */
export const metadata: Feature = {
  keys: {
    meta: optional(
      (meta) => isObject(meta) && Object.values(meta).every(isValue),
      'an object of texts, numbers and booleans',
    ),
  },
  flags: { meta: { value: 'KEY=VALUE', commands: REPORTING, help: 'add a fact to the reports (can be repeated)' } },
  readFlags: (flags) => void flaggedMeta(flags),
  givenSettings: (flags) => (flags.meta ? { meta: Object.fromEntries(flaggedMeta(flags)) } : {}),
  join({ config, events, flags }) {
    const git = readGit(config.root)
    const meta = joinMeta([config.settings.meta], flags, config.mask)
    Object.assign(events.record.info, git && { git: maskDeeply(git, config.mask) }, meta && { meta })
    return undefined
  },
}

/** A later value wins, and `--meta` is the last. Undefined if there is none. @internal */
export function joinMeta(given: (object | undefined)[], flags: Flags, mask: Mask): RunInfo['meta'] {
  const entries = [...given.flatMap((meta) => Object.entries(meta ?? {})), ...flaggedMeta(flags)]
  const known = entries.filter(([, value]) => value !== undefined)
  // As properties, so that keys are masked too.
  return known.length > 0 ? maskDeeply({ properties: Object.fromEntries(known) }, mask).properties : undefined
}

function flaggedMeta({ meta = [] }: Flags): [string, string][] {
  return meta.map((text) => {
    const [, key, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? []
    if (key === undefined) throw new UsageError(`--meta: expected KEY=VALUE, as in build=1412, but got "${text}".`)
    return [key, value]
  })
}
