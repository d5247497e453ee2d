/** The values of a run's secrets, and the one place where they are masked. A value stays masked once it has been seen. */
import { formsOf } from './forms'
import { type Match, SecretSearch } from './search'

export type Secret = [name: string, value: string]

/** Gives what stands in place of `found`, which is a form of the secret `name`. */
export type Replacer = (name: string, found: string) => string

// biome-ignore lint/suspicious/noControlCharactersInRegex: the diff of an assertion puts colour codes inside a value
const COLOR_CODE = /(?:\x1b|\\{1,4}(?:u001[bB]|x1[bB]))\[[\d;:]{0,40}[mK]/g

/** Two texts that differ only in which secret they hold stay different. */
export const labelOf = (name: string): string => `[secret ${name}]`

export class SecretSet {
  private readonly known = new Map<string, Secret>()
  private readonly given = new Set<string>()
  private readonly listeners = new Set<(added: Secret[]) => void>()
  private readonly search = new SecretSearch()

  /** `variables` gives the environment, in which `names` are looked up again before each use. */
  constructor(
    readonly names: readonly string[] = [],
    private readonly variables: () => Record<string, string | undefined> = () => ({}),
    earlier: Iterable<Secret> = [],
  ) {
    this.add(earlier)
    this.refresh()
  }

  static of(secrets: Iterable<Secret>): SecretSet {
    return new SecretSet([], undefined, secrets)
  }

  /** Every value that has been seen, oldest first. A name may have had several. */
  get all(): Secret[] {
    this.refresh()
    return [...this.known.values()]
  }

  get isEmpty(): boolean {
    this.refresh()
    return this.known.size === 0
  }

  get namesWithoutValue(): string[] {
    this.refresh()
    return this.names.filter((name) => !this.given.has(name))
  }

  /** For names that have a value in a process which does not share it. */
  markGiven(names: readonly string[]): void {
    for (const name of names) this.given.add(name)
  }

  /** Takes up the values that the variables have now. */
  refresh(): void {
    for (const name of this.names) {
      const value = this.variables()[name]
      if (value && !(this.known.has(value) && this.given.has(name))) this.add([[name, value]])
    }
  }

  add(secrets: Iterable<Secret>): void {
    const added: Secret[] = []
    for (const [name, value] of secrets) {
      if (value.trim() === '') continue
      this.given.add(name)
      if (this.known.has(value)) continue
      this.known.set(value, [name, value])
      added.push([name, value])
      this.search.addLabel(labelOf(name))
      for (const each of new Set([value, value.replace(COLOR_CODE, '')])) {
        for (const form of formsOf(name, each)) this.search.add(form)
      }
    }
    if (added.length > 0) for (const listener of this.listeners) listener(added)
  }

  /** Returns a function that ends the calls. */
  onAdded(listener: (added: Secret[]) => void): () => void {
    this.listeners.add(listener)
    return () => void this.listeners.delete(listener)
  }

  readonly mask = (text: string): string => this.maskStart(text, true).masked

  /** Unless the text `isWhole`, `rest` is its end that may start a secret. Pass that again, before the next text. */
  maskStart(text: string, isWhole: boolean, replace: Replacer = labelOf): { masked: string; rest: string } {
    if (this.isEmpty) return { masked: text, rest: '' }
    const { plain, indexInText } = withoutColors(text)
    const { matches, undecidedFrom } = this.search.find(plain, isWhole)
    let [masked, done] = ['', 0]
    for (const match of matches) {
      const [start, end] = [indexInText(match.start), indexInText(match.end - 1) + 1]
      masked += text.slice(done, start) + replacement(match, text.slice(start, end), replace)
      done = end
    }
    const cut = indexInText(undecidedFrom)
    return { masked: masked + text.slice(done, cut), rest: text.slice(cut) }
  }
}

/** The colour codes inside a match are kept, so that each colour that starts also ends. */
function replacement({ name }: Match, found: string, replace: Replacer): string {
  return replace(name, found.replace(COLOR_CODE, '')) + (found.match(COLOR_CODE)?.join('') ?? '')
}

/** `indexInText` takes indexes of `plain`, in rising order. */
function withoutColors(text: string): { plain: string; indexInText(index: number): number } {
  const plain = text.replace(COLOR_CODE, '')
  const codes = plain.length === text.length ? [] : [...text.matchAll(COLOR_CODE)]
  let [passed, shift] = [0, 0]
  const indexInText = (index: number): number => {
    for (let code = codes[passed]; code && code.index <= index + shift; code = codes[++passed]) shift += code[0].length
    return index + shift
  }
  return { plain, indexInText }
}
