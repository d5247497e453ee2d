/** Carries out the calls of `describe`, `it` and the hooks, by adding to the block that is open. */
import { currentAttempt } from '../model/current-attempt'
import { declaredTests } from '../model/declared-tests'
import { plainError } from '../model/errors'
import type { Properties } from '../model/properties'
import { sharedState } from '../model/shared-state'
import { isThenable } from '../model/values'
import { readHook, readTitled, type TitledArguments } from './arguments'
import { type Callable, NO_THIS, toCallable } from './callable'
import { definitionsOf } from './definitions'
import { readTable, type TableRow, titlesOf } from './table'
import { type Block, type Declared, emptyBlock, type HookName } from './tree'

type Build = ReturnType<typeof declaredTests>[number]

interface OpenFile {
  /** Its entry in `declaredTests`. Once the runner has taken that, the next call starts another file. */
  build?: Build
  /** From the top level to the innermost `describe`. */
  blocks: Block[]
}

type Declare = (given: TitledArguments, declared: Declared, row?: TableRow) => void

const AsyncFunction = (async () => {}).constructor

/** Runs only if something takes `todo` away, and then must not pass. */
const UNWRITTEN: Callable = { asks: [], call: (_provided, t) => t.skip('not written yet') }

function openBlocks(what: string): Block[] {
  const file = sharedState<OpenFile>('openSuiteFile', () => ({ blocks: [] }))
  if (!file.build || !declaredTests().includes(file.build)) {
    const top = emptyBlock({ title: '', written: '', properties: {}, origin: undefined })
    file.blocks = [top]
    file.build = (site) => definitionsOf(top, site)
    declaredTests().push(file.build)
    refuseIfLeftOver(file.build, what)
  }
  return file.blocks
}

/** A running test may declare tests only to run them itself, as with `runTests`. */
function refuseIfLeftOver(build: Build, what: string): void {
  currentAttempt()?.context.onCleanup(() => {
    const index = declaredTests().indexOf(build)
    if (index < 0) return
    declaredTests().splice(index, 1)
    const problem = `${what} was called while a test was running, so it would never run.`
    throw plainError('Error', `${problem} For a part of a test, use t.step.`)
  })
}

const declareTest: Declare = ({ body, what }, declared, { values, row } = { values: [], row: undefined }) => {
  const { children } = openBlocks(what).at(-1) as Block
  if (body) children.push({ ...declared, row, body: toCallable(body, what, row ? { row } : { values }) })
  else children.push({ ...declared, properties: { todo: true, ...declared.properties }, body: UNWRITTEN })
}

const declareBlock: Declare = (given, declared, row) => {
  const { body, what } = given
  if (!body) return declareTest(given, declared)
  const mustNotWait = `${what} must not be async, or the tests after its first await would be lost.`
  const fix = 'Wait in before(), or at the top of the file.'
  if (body instanceof AsyncFunction) throw new TypeError(`${mustNotWait} ${fix}`)
  const blocks = openBlocks(what)
  const block = emptyBlock(declared)
  blocks.at(-1)?.children.push(block)
  blocks.push(block)
  try {
    if (isThenable(Reflect.apply(body, NO_THIS, row?.values ?? []))) throw new TypeError(`${mustNotWait} ${fix}`)
  } finally {
    blocks.pop()
  }
}

/** The function, with its `.each`. `marks` are the properties that a modifier such as `.skip` stands for. */
function declarer(name: string, declare: Declare, marks: Properties) {
  const read = (args: unknown[], origin: Error): [TitledArguments, Declared] => {
    const given = readTitled(name, args)
    const properties = { ...given.properties }
    for (const key of Object.keys(marks)) properties[key] ||= marks[key]
    return [given, { title: given.title, written: given.title, properties, origin }]
  }
  const each = (table: unknown) => {
    const rows = readTable(table, `${name}.each`)
    return (...args: unknown[]): void => {
      const [given, declared] = read(args, new Error())
      for (const [index, title] of titlesOf(given.title, rows).entries()) {
        declare(given, { ...declared, title }, rows[index])
      }
    }
  }
  return Object.assign((...args: unknown[]): void => declare(...read(args, new Error())), { each })
}

function withModifiers(name: string, declare: Declare) {
  const marked = (mark: string) => declarer(`${name}.${mark}`, declare, { [mark]: true })
  return Object.assign(declarer(name, declare, {}), {
    only: marked('only'),
    skip: marked('skip'),
    todo: marked('todo'),
  })
}

export const describeBlock = withModifiers('describe', declareBlock)
export const itTest = withModifiers('it', declareTest)

export function hookDeclarer(name: HookName): (...args: unknown[]) => void {
  return (...args) => {
    const { hook, timeout } = readHook(name, args)
    const { hooks } = openBlocks(`${name}()`).at(-1) as Block
    hooks[name].push({ ...toCallable(hook, `${name}()`), timeout })
  }
}
