// Reads the manual: its pages, and the files and commands that each page gives a reader.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { repoRoot } from '../support/project'

export const read = (page) => readFileSync(join(repoRoot, page), 'utf8').replaceAll('\r\n', '\n')

export const manual = readdirSync(join(repoRoot, 'docs'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name.replaceAll('\\', '/')}`)
  .sort()

const exampleReadmes = readdirSync(join(repoRoot, 'examples'))
  .map((name) => `examples/${name}/README.md`)
  .filter((page) => existsSync(join(repoRoot, page)))

export const pages = ['README.md', 'CONTRIBUTING.md', ...manual, ...exampleReadmes]

export type Step = { line: number } & (
  | { kind: 'file'; name: string; text: string }
  | { kind: 'command'; text: string }
  | { kind: 'output'; text: string }
  | { kind: 'edit' | 'exists'; words: string[] }
  | { kind: 'new project' }
)

const COMMENT_OR_BLOCK = /^<!-- (.*?) -->$|^( *)(`{3,}|~{3,})(\w*).*\n([\s\S]*?)^ *\3$/gm

/** The steps of a page, in the order in which a reader meets them. CONTRIBUTING.md describes the notation. */
export function stepsOf(markdown): Step[] {
  const steps: Step[] = []
  let label: string | undefined
  for (const match of markdown.matchAll(COMMENT_OR_BLOCK)) {
    const [, comment, indent, , language, body] = match
    const line = markdown.slice(0, match.index).split('\n').length
    if (comment !== undefined) {
      if (label) throw new Error(`line ${line}: <!-- ${label} --> must stand right above a block`)
      if (comment === 'new project') steps.push({ kind: 'new project', line })
      else if (/^(edit|exists): /.test(comment)) {
        const [kind, ...words] = comment.split(/:? /)
        steps.push({ kind: kind as 'edit' | 'exists', words, line })
      } else if (comment.startsWith('run: ')) steps.push({ kind: 'command', text: comment.slice(5), line })
      else if (/^(run|output|file: \S+)$/.test(comment)) label = comment
      else throw new Error(`line ${line}: <!-- ${comment} --> means nothing to the test of the manual`)
      continue
    }
    const text = body.replace(new RegExp(`^${indent}`, 'gm'), '')
    const name = label?.match(/^file: (.*)/)?.[1] ?? text.match(/^\/\/ ([\w./-]+\.[cm]?[jt]sx?)\n/)?.[1]
    if (name) steps.push({ kind: 'file', name, text, line })
    else if (/^([cm]?tsx?|typescript)$/i.test(language))
      throw new Error(`line ${line}: open the sample with its file's name, such as // e2e/cart.test.ts`)
    else if (label === 'output') steps.push({ kind: 'output', text, line })
    else if (label === 'run')
      for (const command of text.split('\n').filter(Boolean)) steps.push({ kind: 'command', text: command, line })
    label = undefined
  }
  if (label) throw new Error(`<!-- ${label} --> must stand right above a block`)
  return steps
}
