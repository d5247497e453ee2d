/**
 * Under `experimentalDecorators`, defining a field hides the accessor that `@inject` puts on the prototype, so a later
 * initializer would see `undefined`. This gives each injected field an initializer that reads the accessor first.
 */
import type * as ast from '@babel/types'
import { parseAnyDialect } from '../source/read-outline'
import { nameOf } from '../source/syntax'
import { type Edit, endOf, insertAt, startOf, walk } from './edits'

/** Another library's `inject` has no such accessor. */
const OTHER_INJECT = /\binject\b[^{}]*\}\s*from\s*['"](?!staf['"]|[.#~]|@\/)/

/** No line moves, and columns move only after the field's type. */
export function withInjectedInitializers(source: string, file: string): string {
  if (!/@(\w+\.)?inject\(/.test(source) || OTHER_INJECT.test(source)) return source
  const edits: Edit[] = []
  try {
    walk(parseAnyDialect(source, file).program, (node) => {
      if (node.type === 'ClassProperty' && node.decorators?.some(isInject)) edits.push(...editsFor(node, source))
    })
  } catch {
    // The compiler reports the syntax error.
    return source
  }
  const lastFirst = edits.sort((a, b) => b.start - a.start)
  return lastFirst.reduce((text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end), source)
}

function isInject({ expression }: ast.Decorator): boolean {
  const callee = expression.type === 'CallExpression' ? expression.callee : undefined
  return nameOf(callee?.type === 'MemberExpression' ? callee.property : callee) === 'inject'
}

function editsFor(field: ast.ClassProperty, source: string): Edit[] {
  const { key, value, typeAnnotation } = field
  if (field.declare || field.static || field.abstract || field.computed || key.type !== 'Identifier') return []
  if (value) return [insertAt(startOf(value), `this.${key.name} ?? (`), insertAt(endOf(value), ')')]
  const hasSemicolon = source[endOf(field) - 1] === ';'
  const initializer = insertAt(endOf(field) - Number(hasSemicolon), ` = this.${key.name}${hasSemicolon ? '' : ';'}`)
  if (!field.definite || !typeAnnotation) return [initializer]
  const mark = source.indexOf('!', endOf(key))
  return [{ start: mark, end: mark + 1, text: ' ' }, initializer]
}
