/** Builds a test class's instance, with the fixtures and the instances of other classes that it injects. */

import { constructWithFields, type FieldValues } from '../../../decorators/construction'
import type { InjectedValue, Injection, Token } from '../../../decorators/metadata'
import { chainMetadata, classChain, ownMetadata } from '../../../decorators/metadata'
import { plainError } from '../../base/errors/error-record'
import type { FixtureRequest } from '../../base/model/definition'
import type { AnyClass } from '../../base/values/type-checks'
import { constructorParameter } from '../attempt/fixtures/signature'

type FixtureLookup = (name: string) => unknown

export interface InjectionPlan {
  /** The fixtures that the class, and the classes it injects, ask for. */
  fixtureRequests: FixtureRequest[]
  /** Whether the constructor's parameters are injected. If not, `create` passes it `args`. */
  injectsParameters: boolean
  create(fixture: FixtureLookup, args: unknown[]): object
  /** For an instance that exists already. */
  fill(instance: object, fixture: FixtureLookup): void
}

export interface InjectionContext {
  isFixture(name: string): boolean
  warn(message: string): void
}

/** How to build one instance. An attempt builds each once. */
interface Recipe {
  type: AnyClass
  /** The arguments as `@inject` gave them. */
  given: readonly Token[]
  parameters: Source[]
  fields: [Injection, Source][]
}

/** A fixture's name, an instance, or nothing for a parameter that keeps its default. */
type Source = string | Recipe | undefined

/** What TypeScript records for an interface, a primitive, a union, or a class that is not defined yet. */
const NOT_CLASSES: unknown[] = [undefined, Object, String, Number, Boolean, Array, Function, Promise, Symbol, BigInt]
const NEEDS_METADATA = 'Injection by type needs "experimentalDecorators" and "emitDecoratorMetadata" in tsconfig.json'

export function planInjection(type: AnyClass, context: InjectionContext): InjectionPlan {
  const fixtureRequests: FixtureRequest[] = []
  const injectsParameters = isInjectable(type)
  if (!injectsParameters && fieldsOf(type).length === 0) {
    return { fixtureRequests, injectsParameters, create: (_fixture, args) => Reflect.construct(type, args), fill() {} }
  }
  const recipes: Recipe[] = []
  const argumentLists = argumentListsUnder(type)

  function sourceOf({ token, args, byType }: InjectedValue, place: string, chain: AnyClass[]): Source {
    if (typeof token === 'string') {
      fixtureRequests.push({ name: token, optional: false })
      return token
    }
    if (!token || (byType && NOT_CLASSES.includes(token))) throw unknownType(place, token)
    // `@inject(Page)` in one place and `@inject(Page, 'page')` in another mean the same instance.
    const lists = argumentLists.get(token) ?? []
    const given = args.length === 0 && lists.length === 1 && !isInjectable(token) ? (lists[0] as Token[]) : args
    if (given.length === 0 && token.length > 0 && !isInjectable(token)) warnOfParameter(token, place, byType, context)
    return recipeOf(token, given, chain)
  }

  function recipeOf(owner: AnyClass, given: readonly Token[], users: AnyClass[]): Recipe {
    const chain = [...users, owner]
    if (users.includes(owner)) {
      throw plainError('TypeError', `${chain.map(({ name }) => name).join(' -> ')}: these classes inject each other.`)
    }
    const known = recipes.find((each) => each.type === owner && isSameList(each.given, given))
    if (known) return known
    const parameters = parametersOf(owner, given).map(
      (each, index) => each && sourceOf(each, `Parameter ${index + 1} of ${owner.name}'s constructor`, chain),
    )
    const fields = fieldsOf(owner).map((each): [Injection, Source] => [
      each,
      sourceOf(each, `${owner.name}.${typeof each.field === 'string' ? each.field : each.field.description}`, chain),
    ])
    const recipe = { type: owner, given, parameters, fields }
    recipes.push(recipe)
    return recipe
  }

  const root = recipeOf(type, [], [])
  return {
    fixtureRequests,
    injectsParameters,
    create: (fixture, args) => new InstanceBuilder(fixture).create(root, injectsParameters ? undefined : args),
    fill: (instance, fixture) => setFields(instance, root, new InstanceBuilder(fixture).fieldValues(root)),
  }
}

/** Builds the instances of one attempt. */
class InstanceBuilder {
  private readonly instances = new Map<Recipe, object>()

  constructor(private readonly fixture: FixtureLookup) {}

  create(recipe: Recipe, args = recipe.parameters.map((source) => this.valueOf(source))): object {
    const values = this.fieldValues(recipe)
    const instance = constructWithFields(recipe.type, args, values)
    // Again, since the constructor may have assigned a field, or a compiler may have defined it as undefined.
    setFields(instance, recipe, values)
    this.instances.set(recipe, instance)
    return instance
  }

  fieldValues({ fields }: Recipe): FieldValues {
    return new Map(fields.map(([{ field }, source]) => [field, this.valueOf(source)]))
  }

  private valueOf(source: Source): unknown {
    if (typeof source === 'string') return this.fixture(source)
    return source && (this.instances.get(source) ?? this.create(source))
  }
}

function setFields(instance: object, { fields }: Recipe, values: FieldValues): void {
  for (const [{ field, set }] of fields) set(instance, values.get(field))
}

/** A subclass may inject something else into a field of its base. */
function fieldsOf(type: AnyClass): Injection[] {
  const injections = chainMetadata(type).flatMap((metadata) => metadata.injections)
  return [...new Map(injections.map((each) => [each.field, each])).values()]
}

/** The class whose constructor receives the arguments: a subclass without one passes them to its base. */
function constructorOwner(type: AnyClass): AnyClass {
  const hasOwn = (link: AnyClass): boolean => link.length > 0 || Reflect.hasOwnMetadata('design:paramtypes', link)
  return classChain(type).findLast(hasOwn) ?? type
}

export function isInjectable(type: AnyClass): boolean {
  return chainMetadata(type).some(({ parameters }) => parameters !== undefined)
}

/** The `given` arguments come first. An `@injectable` class gets the others by their decorator, or else by type. */
function parametersOf(type: AnyClass, given: readonly Token[]): (InjectedValue | undefined)[] {
  const explicit = given.map((token) => ({ token, args: [] }))
  if (!isInjectable(type)) return explicit
  const owner = constructorOwner(type)
  const types: AnyClass[] = Reflect.getOwnMetadata('design:paramtypes', owner) ?? []
  const decorated = ownMetadata(owner)?.parameters ?? new Map<number, InjectedValue>()
  const length = Math.max(explicit.length, types.length, owner.length, ...[...decorated.keys()].map((at) => at + 1))
  return Array.from({ length }, (_, index) => {
    const chosen = explicit[index] ?? decorated.get(index)
    if (chosen?.token) return chosen
    const keepsDefault = index >= owner.length && NOT_CLASSES.includes(types[index])
    return keepsDefault ? undefined : { token: types[index], args: [], byType: true }
  })
}

/** For each class that `root` needs, the different lists of arguments that `@inject` gives it. */
function argumentListsUnder(root: AnyClass): Map<AnyClass, (readonly Token[])[]> {
  const lists = new Map<AnyClass, (readonly Token[])[]>([[root, []]])
  const note = (token: Token | undefined, args: readonly Token[]): void => {
    if (typeof token !== 'function') return
    const known = lists.get(token) ?? []
    lists.set(token, args.length === 0 || known.some((each) => isSameList(each, args)) ? known : [...known, args])
    for (const each of args) note(each, [])
  }
  for (const type of lists.keys()) {
    for (const each of [...parametersOf(type, []), ...fieldsOf(type)]) if (each) note(each.token, each.args)
  }
  return lists
}

function isSameList(first: readonly Token[], second: readonly Token[]): boolean {
  return first.length === second.length && first.every((token, index) => token === second[index])
}

function unknownType(place: string, recorded: AnyClass | undefined): Error {
  const problem = recorded
    ? `its type is recorded as ${recorded.name}: it is not a class, or it is imported as a type or in a circle`
    : `no type is recorded for it. ${NEEDS_METADATA}`
  const fix = "Or name what it gets: @inject('fixture'), or @inject(Class, 'fixture')."
  return plainError('TypeError', `${place} cannot be injected by type, since ${problem}. ${fix}`)
}

/** The parameter may be optional, which compiled code does not show, so this is not an error. */
function warnOfParameter(type: AnyClass, place: string, byType: boolean | undefined, context: InjectionContext): void {
  const name = constructorParameter(type)?.match(/^[\w$]+$/)?.[0] ?? 'name'
  if (!byType && !context.isFixture(name)) return
  const fix = `Write @inject(${type.name}, '${name}')${byType ? `, or mark ${type.name} @injectable` : ''}.`
  context.warn(`${place} gets a ${type.name} whose constructor takes a parameter, but is given none. ${fix}`)
}
