/** Builds decorators that work both as standard decorators and under `experimentalDecorators`. */
import type { AnyClass, AnyFunction } from '../src/base/values/type-checks'
import { type Annotations, type ClassMetadata, emptyAnnotations, metadataOn } from './metadata'

export interface MethodDecorator {
  (method: AnyFunction, context: ClassMethodDecoratorContext): void
  (prototype: object, key: string | symbol, descriptor: PropertyDescriptor): void
}

export type ClassDecorator = (type: AnyClass, context?: ClassDecoratorContext) => void

export type TestDecorator = MethodDecorator & ClassDecorator

export interface FieldDecorator {
  (value: unknown, context: ClassFieldDecoratorContext | ClassAccessorDecoratorContext): void
  (prototype: object, key: string | symbol): void
  /** On a constructor's parameter, which only `experimentalDecorators` allows. */
  (type: AnyClass, key: undefined, index: number): void
}

export type Place = 'class' | 'method' | 'field'

export interface Target {
  place: Place
  key: string | symbol
  metadata: ClassMetadata
  /** How a standard decorator writes the field, which may be `#private`. */
  set?: ((instance: object, value: unknown) => void) | undefined
}

export function isContext(value: unknown): value is DecoratorContext {
  return typeof value === 'object' && value !== null && 'kind' in value && 'addInitializer' in value
}

/** Tells `@name` from `@name(...)`: true if a compiler passed these arguments to a decorator. */
function isDecoratorCall(args: unknown[]): boolean {
  const [first, second] = args
  if (isContext(second)) return true
  if (typeof first === 'function') return args.length === 1 ? first.prototype !== undefined : typeof second === 'string'
  return typeof first === 'object' && first !== null && Object.hasOwn(first, 'constructor') && args.length > 1
}

/** Finds what a decorator was put on, and refuses any place but the `allowed` ones. */
export function targetOf(name: string, args: unknown[], allowed: Place[]): Target {
  const [first, second] = args
  const { place, key, holder, className, set } = isContext(second) ? standardElement(second) : legacyElement(args)
  if (!allowed.includes(place as Place)) {
    const what = place === 'class' ? `the class ${(first as AnyClass).name}` : `the ${place} ${String(key)}`
    throw new TypeError(`@${name} cannot be used on ${what}. Put it on a ${allowed.join(' or a ')}.`)
  }
  if (!holder) throw new TypeError(`@${name} needs decorator metadata. Compile with TypeScript 5.2 or later.`)
  const metadata = metadataOn(holder)
  metadata.className ??= className
  return { place: place as Place, key, metadata, set }
}

interface DecoratedElement extends Pick<Target, 'key' | 'set'> {
  place: string
  holder: object | undefined
  className?: string | undefined
}

function standardElement(context: DecoratorContext): DecoratedElement {
  const element = { key: context.name ?? '', holder: context.metadata }
  if (context.kind === 'class') return { ...element, place: 'class', className: context.name }
  if (context.static) return { ...element, place: `static ${context.kind}` }
  if (context.kind === 'field' || context.kind === 'accessor')
    return { ...element, place: 'field', set: context.access.set }
  return { ...element, place: context.private ? `private ${context.kind}` : context.kind }
}

function legacyElement(args: unknown[]): DecoratedElement {
  const [first, key, descriptor] = args as [AnyClass, string | undefined, PropertyDescriptor | number | undefined]
  if (key === undefined && descriptor === undefined) {
    return { place: 'class', key: '', holder: first.prototype, className: first.name }
  }
  const element = { key: key ?? 'constructor', holder: first, className: first.constructor.name }
  if (typeof descriptor === 'number') return { ...element, place: 'parameter of' }
  const member = descriptor?.get || descriptor?.set ? 'accessor' : descriptor?.value ? 'method' : 'field'
  return { ...element, place: typeof first === 'function' ? `static ${member}` : member }
}

/** A decorator that marks a test, or all the tests of a class. */
export function testDecorator(
  name: string,
  annotate: (annotations: Annotations) => void,
  allowed: Place[] = ['class', 'method'],
): TestDecorator {
  return (...args: unknown[]): void => {
    const { place, key, metadata } = targetOf(name, args, allowed)
    const annotations = (place === 'class' ? metadata.own : metadata.methods.get(String(key))) ?? emptyAnnotations()
    if (place === 'class') metadata.own = annotations
    else metadata.methods.set(String(key), annotations)
    annotate(annotations)
  }
}

/** Lets a decorator with optional arguments be written with or without its brackets. */
export function optionalCall<Args extends unknown[], Decorator>(
  create: (...args: Args) => Decorator,
): Decorator & ((...args: Args) => Decorator) {
  const either = (...args: unknown[]): unknown => {
    if (!isDecoratorCall(args)) return create(...(args as Args))
    return (create(...([] as unknown as Args)) as (...args: unknown[]) => void)(...args)
  }
  return either as Decorator & ((...args: Args) => Decorator)
}

/** Refuses `@name` written without its brackets, which would otherwise replace the method and pass. */
export function requiredCall<Create extends AnyFunction>(
  name: string,
  create: Create,
  areOwnArguments?: (args: unknown[]) => boolean,
): Create {
  const checked = (...args: never[]): unknown => {
    if (isDecoratorCall(args) && !areOwnArguments?.(args))
      throw new TypeError(`@${name} needs arguments: write @${name}(...).`)
    return create(...args)
  }
  return checked as Create
}
