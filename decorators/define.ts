/** Builds decorators that work both as standard decorators and under `experimentalDecorators`. */
import type { AnyClass, AnyFunction } from '../src/model/values'
import { type ClassMetadata, emptyMarks, type Marks, metadataOn } from './metadata'

export interface MethodDecorator {
  (method: AnyFunction, context: ClassMethodDecoratorContext): void
  (prototype: object, key: string | symbol, descriptor: PropertyDescriptor): void
}

export type ClassDecorator = (type: AnyClass, context?: ClassDecoratorContext) => void

export type TestDecorator = MethodDecorator & ClassDecorator

export interface FieldDecorator {
  (value: unknown, context: ClassFieldDecoratorContext | ClassAccessorDecoratorContext): void
  (prototype: object, key: string | symbol): void
}

export type Place = 'class' | 'method' | 'field'

export interface Target {
  place: Place
  key: string | symbol
  metadata: ClassMetadata
  /** How a standard decorator writes the field, which may be `#private`. */
  set?: ((instance: object, value: unknown) => void) | undefined
}

function isContext(value: unknown): value is DecoratorContext {
  return typeof value === 'object' && value !== null && 'kind' in value && 'addInitializer' in value
}

/** Tells `@name` from `@name(...)`: whether these are the arguments that a compiler passes to a decorator. */
function isApplication(args: unknown[]): boolean {
  const [first, second] = args
  if (isContext(second)) return true
  if (typeof first === 'function') return args.length === 1 ? first.prototype !== undefined : typeof second === 'string'
  return typeof first === 'object' && first !== null && Object.hasOwn(first, 'constructor') && args.length > 1
}

/** Finds what a decorator was put on, and refuses any place but the `allowed` ones. */
export function targetOf(name: string, args: unknown[], allowed: Place[]): Target {
  const [first, second] = args
  const { place, key, holder, className, set } = isContext(second) ? standard(second) : experimental(args)
  if (!allowed.includes(place as Place)) {
    const what = place === 'class' ? `the class ${(first as AnyClass).name}` : `the ${place} ${String(key)}`
    throw new TypeError(`@${name} cannot be used on ${what}. Put it on a ${allowed.join(' or a ')}.`)
  }
  if (!holder) throw new TypeError(`@${name} needs decorator metadata. Compile with TypeScript 5.2 or later.`)
  const metadata = metadataOn(holder)
  metadata.className ??= className
  return { place: place as Place, key, metadata, set }
}

interface Site extends Pick<Target, 'key' | 'set'> {
  place: string
  holder: object | undefined
  className?: string | undefined
}

function standard(context: DecoratorContext): Site {
  const site = { key: context.name ?? '', holder: context.metadata }
  if (context.kind === 'class') return { ...site, place: 'class', className: context.name }
  if (context.static) return { ...site, place: `static ${context.kind}` }
  if (context.kind === 'field' || context.kind === 'accessor')
    return { ...site, place: 'field', set: context.access.set }
  return { ...site, place: context.private ? `private ${context.kind}` : context.kind }
}

function experimental(args: unknown[]): Site {
  const [first, key, descriptor] = args as [AnyClass, string | undefined, PropertyDescriptor | number | undefined]
  if (key === undefined && descriptor === undefined) {
    return { place: 'class', key: '', holder: first.prototype, className: first.name }
  }
  const site = { key: key ?? 'constructor', holder: first, className: first.constructor.name }
  if (typeof descriptor === 'number') return { ...site, place: 'parameter of' }
  const member = descriptor?.get || descriptor?.set ? 'accessor' : descriptor?.value ? 'method' : 'field'
  return { ...site, place: typeof first === 'function' ? `static ${member}` : member }
}

/** A decorator that marks a test, or all the tests of a class. */
export function testDecorator(
  name: string,
  mark: (marks: Marks) => void,
  allowed: Place[] = ['class', 'method'],
): TestDecorator {
  return (...args: unknown[]): void => {
    const { place, key, metadata } = targetOf(name, args, allowed)
    const marks = (place === 'class' ? metadata.own : metadata.methods.get(String(key))) ?? emptyMarks()
    if (place === 'class') metadata.own = marks
    else metadata.methods.set(String(key), marks)
    mark(marks)
  }
}

/** Lets a decorator with optional arguments be written with or without its brackets. */
export function bareOrCalled<Args extends unknown[], Decorator>(
  create: (...args: Args) => Decorator,
): Decorator & ((...args: Args) => Decorator) {
  const either = (...args: unknown[]): unknown => {
    if (!isApplication(args)) return create(...(args as Args))
    return (create(...([] as unknown as Args)) as (...args: unknown[]) => void)(...args)
  }
  return either as Decorator & ((...args: Args) => Decorator)
}

/** Refuses `@name` written without its brackets, which would otherwise replace the method and pass. */
export function calledOnly<Create extends AnyFunction>(name: string, create: Create): Create {
  const checked = (...args: never[]): unknown => {
    if (isApplication(args)) throw new TypeError(`@${name} needs arguments: write @${name}(...).`)
    return create(...args)
  }
  return checked as Create
}
