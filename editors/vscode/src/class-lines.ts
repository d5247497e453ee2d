/** Finds the line of a class or a `describe`, which staf's list does not have, so that the gutter can run it. */
import type * as vscode from 'vscode'

/** The nearest line above `firstTestLine` that declares `className`. Lines count from 0. */
export function lineOfClass(
  document: vscode.TextDocument,
  className: string,
  firstTestLine: number,
): number | undefined {
  const title = (className.split(' > ').at(-1) as string).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
  const declaration = new RegExp(
    `\\bclass\\s+${title}(?![\\w$])|\\b(?:describe|context|suite)[\\w.]*\\((['"\`])${title}\\1`,
  )
  for (let line = Math.min(firstTestLine, document.lineCount) - 1; line >= 0; line--) {
    if (declaration.test(document.lineAt(line).text)) return line
  }
  return undefined
}
