/** Compiles the decorators in a JavaScript file, which tsx hands to Node as they are. */
import jsTokens from 'js-tokens'

/** An `@` in a comment or a string does not count. */
export function hasDecorators(source: string, file: string): boolean {
  if (!/\.[cm]?js$/.test(file) || !/(?<!\* *|['"`\w])@[\w$(]/.test(source)) return false
  for (const { value } of jsTokens(source)) if (value === '@') return true
  return false
}

/** The module's format stays as it is. */
export function compileDecorators(source: string, file: string): string {
  const { transformSync }: typeof import('esbuild') = require('esbuild')
  return transformSync(source, {
    sourcefile: file,
    sourcemap: 'inline',
    keepNames: true,
    target: `node${process.versions.node}`,
  }).code
}
