/** Gives injected fields their values while the constructor runs, so that later initializers can use them. */
import { sharedState } from '../src/base/globals/shared-state'
import type { AnyClass } from '../src/base/values/type-checks'
import type { Injection } from './metadata'

export type FieldValues = ReadonlyMap<Injection['field'], unknown>

function slot(): { current?: { prototype: object; values: FieldValues } | undefined } {
  return sharedState('construction', () => ({}))
}

export function constructWithFields(type: AnyClass, args: unknown[], values: FieldValues): object {
  const state = slot()
  const outer = state.current
  state.current = { prototype: type.prototype, values }
  try {
    return Reflect.construct(type, args)
  } finally {
    state.current = outer
  }
}

/** Undefined for an instance that staf is not constructing, such as one that a test makes with `new`. */
function valuesFor(instance: object): FieldValues | undefined {
  const { current } = slot()
  return current && Object.getPrototypeOf(instance) === current.prototype ? current.values : undefined
}

/** For a standard decorator, whose initializer runs right after its field is defined. */
export function fillWhenDefined(context: ClassFieldDecoratorContext<object>, { field, set }: Injection): void {
  context.addInitializer(function () {
    const values = valuesFor(this)
    if (values) set(this, values.get(field))
  })
}

/** An experimental decorator has no initializer, so an accessor on the prototype stands in until the field is set. */
export function fillOnFirstRead(prototype: object, field: string | symbol): void {
  if (field in prototype) return
  Object.defineProperty(prototype, field, {
    configurable: true,
    get() {
      return valuesFor(this)?.get(field)
    },
    set(assigned: unknown) {
      const values = valuesFor(this)
      const value = values ? values.get(field) : assigned
      Object.defineProperty(this, field, { value, writable: true, enumerable: true, configurable: true })
    },
  })
}
