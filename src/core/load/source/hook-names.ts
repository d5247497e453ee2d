/** Recognizes the name of a method that was meant as a hook, but is not one of staf's. */

const HOOKS = ['beforeEach', 'afterEach', 'beforeAll', 'afterAll']

/** The names of testdeck, JUnit, TestNG and unittest, in lower case. On a static method each means the `All` hook. */
const FOREIGN = /^(?:(before|setup)|after|teardown)(?:each|every|test|eachtest|method|(all|class|suite|alltests))?$/

/** The hook that `name` stands for. Undefined for a real hook, and for any other name. */
export function hookMeantBy(name: string, isStatic: boolean): string | undefined {
  if (HOOKS.includes(name) || name.startsWith('_')) return undefined
  const plain = name.toLowerCase().replaceAll('_', '')
  const foreign = FOREIGN.exec(plain)
  if (foreign) return `${foreign[1] ? 'before' : 'after'}${isStatic || foreign[2] ? 'All' : 'Each'}`
  // `afterCall` is one letter from a hook, but is a word of its own.
  return /^(before|after)[A-Z]all$/.test(name)
    ? undefined
    : HOOKS.find((hook) => isOneEditApart(plain, hook.toLowerCase()))
}

/** An edit adds, drops or changes a letter, or swaps two neighbours. */
function isOneEditApart(typed: string, right: string): boolean {
  let at = 0
  while (at < typed.length && typed[at] === right[at]) at++
  const restIsEqual = (skipTyped: number, skipRight: number): boolean =>
    typed.slice(at + skipTyped) === right.slice(at + skipRight)
  const isSwap = typed[at] === right[at + 1] && typed[at + 1] === right[at] && restIsEqual(2, 2)
  return isSwap || restIsEqual(1, 1) || restIsEqual(1, 0) || restIsEqual(0, 1)
}
