/** `properties`: the values that tests may give a property. While any test breaks a rule, none starts. */

import * as v from 'valibot'
import { flag, object, optional, record } from '../../../config/checks'
import type { PropertyRule } from '../../base/model/declared-properties'
import { unlessThrows } from '../../base/values/functions'
import type { Feature } from '../../core/run/feature'

declare module '../../../config/types' {
  interface Settings {
    /** Rules for `tags` and other properties, by name. Properties that are not listed stay free. */
    properties?: Record<string, PropertyRule>
  }
}

const isScalar = (value: unknown): boolean => ['string', 'number', 'boolean'].includes(typeof value)

const isPattern = (value: unknown): boolean =>
  value instanceof RegExp || (typeof value === 'string' && Boolean(unlessThrows(() => new RegExp(value))))

const rule = object('properties', {
  values: optional(
    (values) => Array.isArray(values) && values.length > 0 && values.every(isScalar),
    'an array of one or more texts, numbers or booleans',
  ),
  pattern: optional(isPattern, 'a regular expression'),
  required: flag,
})

/** @internal */
export const properties: Feature = {
  keys: {
    properties: v.optional(record(rule, 'an object of rules by property')),
  },
  async join({ config, control }) {
    const rules = config.settings.properties
    if (!rules) return undefined
    const { checkTests } = await import('./check-tests')
    return { narrowTests: ({ all }) => checkTests(all, rules, control) }
  },
}
