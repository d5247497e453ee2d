/** Finds what a source file imports. It reads tokens, so a file with a syntax error still gives its imports. */
import jsTokens from 'js-tokens'

export interface Specifier {
  text: string
  /** A package may give `import` and `require` different files. */
  kind: 'import-statement' | 'require-call'
}

const CALLS = new Set(['import', 'require', 'mockModule'])

export function specifiersIn(source: string): Specifier[] {
  const found: Specifier[] = []
  let [before, last] = ['', '']
  let onlyTypes = false
  for (const { type, value } of jsTokens(source)) {
    if (/WhiteSpace|LineTerminator|Comment/.test(type)) continue
    if (before === 'import' || before === 'export') onlyTypes = last === 'type' && value !== 'from' && value !== ','
    if (type === 'StringLiteral' || type === 'NoSubstitutionTemplate') {
      const isCall = last === '(' && CALLS.has(before)
      if (isCall || last === 'import' || (last === 'from' && !onlyTypes)) {
        found.push({ text: value.slice(1, -1), kind: before === 'require' ? 'require-call' : 'import-statement' })
      }
    }
    before = last
    last = value
  }
  return found
}

/** The files that a tsconfig.json extends, as it names them. */
export function basesOfTsconfig(source: string): string[] {
  const [, value = ''] = /"extends"\s*:\s*("[^"]*"|\[[^\]]*])/.exec(source) ?? []
  return Array.from(value.matchAll(/"([^"]+)"/g), ([, text]) => text as string)
}
