/**
 * The types of `@inject` and `@fixtures`, which know the registered config. A mistake selects an overload that returns a
 * message, which no decorator may. What TypeScript cannot decide, as in generic code, is accepted.
 */

import type { FixtureOption, Provided } from '../config/types'
import type { ClassDecorator, FieldDecorator } from '../decorators/define'
import type { Token } from '../decorators/metadata'
import type { IfProblem } from '../decorators/row-types'
import type { Register } from './base/model/declared-properties'
import type { SuiteValue } from './base/model/test'
import type { FixtureInput } from './core/attempt/fixtures/fixture'

export type Inject = <const Tokens extends readonly Token[]>(...tokens: Tokens) => InjectCheck<Tokens> & FieldDecorator

export type DeclareFixtures = (declared: Record<string, FixtureOption<Provided & FixtureInput>>) => ClassDecorator

interface InjectCheck<Tokens> {
  <Context extends { name: unknown; access: { get(object: never): unknown } }>(
    value: unknown,
    context: Context & IfProblem<Problem<Tokens, Context['name'], ReturnType<Context['access']['get']>>>,
  ): Problem<Tokens, Context['name'], ReturnType<Context['access']['get']>>
  <This, Key extends string>(
    prototype: This,
    key: Key & IfProblem<Problem<Tokens, Key, FieldOf<This, Key>>>,
  ): Problem<Tokens, Key, FieldOf<This, Key>>
}

/** An experimental decorator cannot see the type of a private field. */
type FieldOf<This, Key> = Key extends keyof This ? This[Key] : unknown

type Environments = Register extends { config: { environments: infer Named } } ? Named[keyof Named] : never

/** A union: what the config provides, and what each environment does. */
type Sources<Environment = Environments> = Provided | (Environment extends unknown ? Provided<Environment> : never)

type Names<Source = Sources> = Source extends unknown ? keyof Source : never
type ValueOf<Name, Source = Sources> = Source extends unknown
  ? Name extends keyof Source
    ? Source[Name]
    : never
  : never

type Problem<Tokens, FieldName, Field> = Tokens extends readonly [infer First, ...infer Args]
  ? First extends string
    ? NameProblem<First, FieldName, Field>
    : First extends abstract new (
          ...parameters: infer Parameters
        ) => infer Instance
      ?
          | (true extends Fits<Instance, Field> ? never : "@inject: the class does not fit the field's type")
          | ArgumentProblems<Args, Parameters>
      : never
  : never

/** A name that the config lacks may be a row's key or one of the class's `@fixtures`, so a field of that name is trusted. */
type NameProblem<Name extends string, FieldName, Field> = string extends Name
  ? never
  : Name extends Names
    ? true extends Fits<ValueOf<Name>, Field>
      ? never
      : `@inject: the fixture "${Name}" does not fit the field's type`
    : FieldName extends Name | `#${Name}` | `_${Name}`
      ? never
      : `@inject: unknown fixture "${Name}". If the config does not declare it, write '${Name}' as string`

type ArgumentProblems<Args, Parameters> = Args extends readonly [infer Arg, ...infer Others]
  ? Parameters extends readonly [(infer Parameter)?, ...infer Rest]
    ? ArgumentProblem<Arg, Parameter> | ArgumentProblems<Others, Rest>
    : never
  : never

/** An argument has no field whose name could confirm it, so only a name that looks like a typo is refused. */
type ArgumentProblem<Arg, Parameter> = Arg extends string
  ? Arg extends Names
    ? true extends Fits<ValueOf<Arg>, Parameter>
      ? never
      : `@inject: the fixture "${Arg}" does not fit the constructor's parameter`
    : true extends IsTypoOf<Arg, Names>
      ? `@inject: unknown fixture "${Arg}". If the config does not declare it, write '${Arg}' as string`
      : never
  : Arg extends abstract new (
        ...parameters: never[]
      ) => infer Instance
    ? true extends Fits<Instance, Parameter>
      ? never
      : "@inject: a class does not fit the constructor's parameter"
    : never

/** One letter is added, dropped or changed, or two are swapped. */
type IsTypoOf<Typed, Name> = Typed extends `${infer A}${infer TypedRest}`
  ? Name extends `${infer B}${infer NameRest}`
    ? A extends B
      ? IsTypoOf<TypedRest, NameRest>
      : TypedRest extends NameRest | Name
        ? true
        : Typed extends NameRest | (NameRest extends `${A}${infer Last}` ? `${A}${B}${Last}` : never)
          ? true
          : false
    : TypedRest extends ''
      ? true
      : false
  : Name extends `${infer _}${infer NameRest}`
    ? NameRest extends ''
      ? true
      : false
    : false

/** A field may be wider than its value, or narrower, as `'a' | 'b'` is for a fixture of type `string`. */
type Fits<Value, Field> = unknown extends Value | Field ? true : MemberFits<Value, Field>

type MemberFits<Value, Field> = Value extends Field | null | undefined
  ? true
  : Field extends Value
    ? true
    : [Value, Field] extends [Record<string, SuiteValue> | readonly unknown[], object]
      ? string extends keyof Value
        ? true
        : [Value, Field] extends [readonly (infer Item)[], readonly (infer Wanted)[]]
          ? Fits<Item, Wanted>
          : false
      : false
