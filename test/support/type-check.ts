// Type-checks files as a user's project would, against the built declarations.
import path from 'node:path'
import { project, repoRoot } from './project'

const compiler = path.join(repoRoot, 'node_modules/typescript/bin/tsc')

/** Resolves to the compiler's complaints. */
export const typeCheck = (files, options?) => typeCheckEach({ '.': files }, options)

/** Checks the files of each folder as a program of their own. One call of the compiler reads the libraries once. */
export async function typeCheckEach(folders: Record<string, object>, { type = 'commonjs', ...options } = {} as any) {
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
  const files = Object.entries(folders).flatMap(([folder, own]) =>
    Object.entries({ ...own, ...settings }).map(([name, text]) => [path.join(folder, name), text]),
  )
  // For programs this small, the compiler's threads and garbage collector cost more than they save.
  const args = ['--build', ...Object.keys(folders), '--singleThreaded']
  const { exit, output } = await project(Object.fromEntries(files)).staf(args, {
    command: [compiler],
    env: { GOGC: 'off' },
  })
  return exit === 0 ? output : output || `tsc exited with ${exit}`
}
