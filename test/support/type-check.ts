// Type-checks files as a user's project would, against the built declarations.
import path from 'node:path'
import { project, repoRoot } from './project'

const compiler = path.join(repoRoot, 'node_modules/typescript/bin/tsc')

/** Resolves to the compiler's complaints. */
export async function typeCheck(files, { type = 'commonjs', ...options } = {} as any) {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: 'esnext',
    module: 'nodenext',
    moduleDetection: 'force',
    types: ['node'],
    typeRoots: [path.join(repoRoot, 'node_modules/@types')],
    paths: { 'playwright-core': [path.join(repoRoot, 'node_modules/playwright-core/index.d.ts')] },
    skipLibCheck: true,
    ...options,
  }
  const settings = { 'package.json': JSON.stringify({ type }), 'tsconfig.json': JSON.stringify({ compilerOptions }) }
  const { exit, output } = await project({ ...files, ...settings }).staf([], { command: [compiler] })
  return exit === 0 ? output : output || `tsc exited with ${exit}`
}
