/**
 * The type of `@each`, which compares the rows with the method's first parameter. A mismatch selects an overload that
 * returns a message, which no decorator may. What TypeScript cannot decide, as in generic code, is accepted.
 */
import type { RowProvider } from '../src/base/model/rows'
import type { AnyFunction } from '../src/base/values/type-checks'
import type { TestDecorator } from './define'

export type Each = <const Table extends readonly object[] | RowProvider>(
  rows: Table,
) => RowCheck<RowOf<Table>> & TestDecorator

/** `unknown` if there is a problem, so that the overload applies, and else `never`. */
export type IfProblem<Problem> = [Problem] extends [never] ? never : unknown

interface RowCheck<Row> {
  <Method extends AnyFunction>(
    method: Method & IfProblem<RowProblem<Row, Method>>,
    context: ClassMethodDecoratorContext,
  ): RowProblem<Row, Method>
  <Method>(
    prototype: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Method> & IfProblem<RowProblem<Row, Method>>,
  ): RowProblem<Row, Method>
}

type RowOf<Table> = (
  Table extends (...args: never[]) => infer Given
    ? Awaited<Given>
    : Table
) extends readonly (infer Row)[]
  ? Row
  : never

type RowProblem<Row, Method> = Method extends (provided: infer Wanted, ...rest: never[]) => unknown
  ? `@each: a row's "${WrongKeys<Row, Wanted> & string}" does not fit the method's parameter`
  : never

/** For each row, the keys that fit no member of `Wanted`. A key that the row lacks may be a fixture's. */
type WrongKeys<Row, Wanted> = Row extends unknown
  ? { [Key in keyof Row]-?: true extends KeyFits<Row[Key], Wanted, Key, []> ? never : Key }[keyof Row]
  : never

type KeyFits<Value, Wanted, Key, Depth extends 0[]> = Wanted extends unknown
  ? Key extends keyof Wanted
    ? Fits<Value, Wanted[Key], Depth>
    : true
  : never

/** A row in a variable has wide types (`string` for `'admin'`), so a wider value fits too. It looks three levels deep. */
type Fits<Value, Wanted, Depth extends 0[]> = [Value] extends [Wanted | undefined]
  ? true
  : Depth['length'] extends 3
    ? true
    : MemberFits<Value, Wanted, [...Depth, 0]>

type MemberFits<Value, Wanted, Depth extends 0[]> = Value extends readonly (infer Item)[]
  ? Wanted extends Iterable<infer WantedItem> & object
    ? false extends (Item extends unknown ? (true extends Fits<Item, WantedItem, Depth> ? true : false) : never)
      ? false
      : true
    : false
  : Value extends object
    ? Wanted extends object
      ? false extends {
          [Key in keyof Value]-?: true extends KeyFits<Value[Key], Wanted, Key, Depth> ? true : false
        }[keyof Value]
        ? false
        : true
      : false
    : Wanted extends Value
      ? true
      : Value extends Wanted
        ? true
        : false
