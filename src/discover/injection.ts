/** Fills `@inject` fields, with fixtures and with one instance of each class for the attempt. */
import type { Injection } from '../../decorators/metadata'
import type { Ask } from '../model/definition'
import { plainError } from '../model/errors'
import type { AnyClass } from '../model/values'
import { metadataOfChain } from './class-chain'

export interface InjectionPlan {
  /** The fixtures that the class, and the classes it injects, ask for. */
  asks: Ask[]
  fill(instance: object, fixture: (name: string) => unknown): void
}

export function planInjection(type: AnyClass): InjectionPlan {
  const fields = new Map<AnyClass, Injection[]>()
  const asks: Ask[] = []

  function visit(chain: AnyClass[]): void {
    const owner = chain.at(-1) as AnyClass
    if (chain.indexOf(owner) < chain.length - 1) {
      throw plainError('TypeError', `${chain.map(({ name }) => name).join(' -> ')}: these classes inject each other.`)
    }
    if (fields.has(owner)) return
    // A subclass may inject something else into a field of its base.
    const injections = new Map(
      metadataOfChain(owner).flatMap((metadata) => metadata.injections.map((each) => [each.field, each] as const)),
    )
    fields.set(owner, [...injections.values()])
    for (const { token } of injections.values()) {
      if (typeof token === 'string') asks.push({ name: token, optional: false })
      else visit([...chain, token])
    }
  }

  function fill(
    instance: object,
    owner: AnyClass,
    fixture: (name: string) => unknown,
    made: Map<AnyClass, object>,
  ): void {
    for (const { token, set } of fields.get(owner) ?? []) {
      if (typeof token !== 'string' && !made.has(token)) {
        made.set(token, Reflect.construct(token, []))
        fill(made.get(token) as object, token, fixture, made)
      }
      set(instance, typeof token === 'string' ? fixture(token) : made.get(token))
    }
  }

  visit([type])
  const hasFields = fields.get(type)?.length !== 0
  return { asks, fill: (instance, fixture) => (hasFields ? fill(instance, type, fixture, new Map()) : undefined) }
}
