/** The types that guards narrow to. Each still passes as the plain type, and a plain value does not pass as it. */

declare const brand: unique symbol

export type Branded<T, Name extends string> = T & { readonly [brand]: Record<Name, true> }

// Without a brand, a failed `isInteger(n)` would tell the compiler that `n` is no number.
export type NonEmptyString = Branded<string, 'NonEmptyString'>
export type Integer = Branded<number, 'Integer'>
export type SafeInteger = Branded<number, 'Integer' | 'SafeInteger'>
export type ValidDate = Branded<Date, 'ValidDate'>
export type NonEmptyArray<T = unknown> = [T, ...T[]]
export type Primitive = string | number | bigint | boolean | symbol | null | undefined

export type IntegerString = Branded<string, 'IntegerString'>
export type SafeIntegerString = Branded<string, 'IntegerString' | 'SafeIntegerString'>
export type IsoDateTime = Branded<string, 'IsoDateTime'>
export type Uuid = Branded<string, 'Uuid'>
export type Ean13 = Branded<string, 'Ean13'>
export type Port = Branded<number, 'Port'>
export type HttpMethod = Branded<string, 'HttpMethod'>
