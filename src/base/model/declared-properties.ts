/** The rules under a config's `properties`, and the types that they give to `@tag` and `@property`. */

/** Add `config: typeof config` to it with `declare module 'staf'`, and tests get the types of its fixtures and properties. */
// biome-ignore lint/suspicious/noEmptyInterface: suites add to it
export interface Register {}

/** The literal members make TypeScript keep each declared value as a literal type. */
type AllowedValue = '' | (string & {}) | 0 | (number & {}) | boolean

export interface PropertyRule {
  values?: readonly AllowedValue[]
  /** With `values` too, a value may meet either. */
  pattern?: RegExp | string
  required?: boolean
}

type RulesIn<Settings> = Settings extends { properties: infer Rules } ? Rules : never
type Registered = Register extends { config: infer Config } ? Config : never
type EnvironmentsIn<Config> = Config extends { environments: infer Named } ? Named[keyof Named] : never
type Rules = RulesIn<Registered | EnvironmentsIn<Registered>>
type NamesIn<Each> = Each extends unknown ? keyof Each : never

type AllowedBy<Rule> =
  | (Rule extends { values: readonly (infer Value)[] } ? Value : never)
  | (Rule extends { pattern: unknown } ? string | number : never)
type AllowedIn<Each, Name> = Each extends unknown ? (Name extends keyof Each ? AllowedBy<Each[Name]> : never) : never
type Allowed<Name> = AllowedIn<Rules, Name>

export type TagName = [Allowed<'tags'>] extends [never]
  ? string
  : Extract<Allowed<'tags'>, string> | `@${Extract<Allowed<'tags'>, string>}`

export type PropertyValue<Name> = [Allowed<Name>] extends [never] ? unknown : Allowed<Name> | readonly Allowed<Name>[]

export type PropertyValues = Record<string, unknown> & { [Name in NamesIn<Rules>]?: PropertyValue<Name> }
