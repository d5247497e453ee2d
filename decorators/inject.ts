/** The decorators that say what a class needs: `@inject`, `@injectable` and `@fixtures`. */
import { type AnyClass, describeType, isPlainObject } from '../src/base/values/type-checks'
import { fillOnFirstRead, fillWhenDefined } from './construction'
import {
  type ClassDecorator,
  type FieldDecorator,
  isContext,
  optionalCall,
  requiredCall,
  targetOf,
  testDecorator,
} from './define'
import type { Token } from './metadata'
import { metadataOn } from './metadata'

/**
 * Fills a field with a fixture, by name, or with this attempt's instance of a class. Further arguments go to that
 * class's constructor. With no argument, the field's type is the class.
 */
export function inject(...tokens: Token[]): FieldDecorator {
  checkTokens(tokens)
  const [token, ...args] = tokens
  return (...decorated: unknown[]): void => {
    const [holder, context, index] = decorated
    if (typeof index === 'number' && context === undefined) {
      const metadata = metadataOn((holder as AnyClass).prototype)
      metadata.parameters = new Map(metadata.parameters).set(index, { token, args })
      return
    }
    const { key, metadata, set } = targetOf('inject', decorated, ['field'])
    const injection = {
      token: token ?? (isContext(context) ? undefined : Reflect.getMetadata('design:type', holder as object, key)),
      args,
      byType: token === undefined,
      // A base and its subclass may each have a private field of one name.
      field: String(key).startsWith('#') ? Symbol(String(key)) : key,
      set: set ?? ((instance: object, value: unknown): void => void Reflect.set(instance, key, value)),
    }
    metadata.injections.push(injection)
    if (isContext(context)) fillWhenDefined(context as ClassFieldDecoratorContext<object>, injection)
    else fillOnFirstRead(holder as object, key)
  }
}

function checkTokens(tokens: unknown[]): void {
  const [first, second] = tokens
  if (isContext(second) || (typeof first === 'object' && tokens.length > 1)) {
    throw new TypeError("@inject needs its brackets: write @inject('name'), @inject(Class) or @inject().")
  }
  for (const token of tokens) {
    if (typeof token === 'string' || typeof token === 'function') continue
    const hint = 'If a class is undefined here, two files import each other.'
    throw new TypeError(`@inject(...) takes a fixture's name or a class, but got ${describeType(token)}. ${hint}`)
  }
  if (typeof first === 'string' && tokens.length > 1) {
    throw new TypeError(`@inject('${first}', ...) names a fixture, which takes no arguments. Only a class does.`)
  }
}

/** Marks a class whose constructor gets its parameters by their types. It needs `emitDecoratorMetadata`. */
export const injectable: ClassDecorator & (() => ClassDecorator) = optionalCall(() => (...args: unknown[]): void => {
  targetOf('injectable', args, ['class']).metadata.parameters ??= new Map()
})

/** Fixtures for one class. They replace the config's of the same name, or extend them by asking for that name. */
export const fixtures: (declared: Record<string, unknown>) => ClassDecorator = requiredCall(
  'fixtures',
  (declared: unknown) => {
    if (!isPlainObject(declared)) {
      throw new TypeError(`@fixtures takes an object of fixtures by name, but got ${describeType(declared)}.`)
    }
    return testDecorator('fixtures', (annotations) => annotations.fixtures.unshift(declared), ['class'])
  },
)
