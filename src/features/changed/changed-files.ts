/** `--changed`: finds the test files that differ from a git ref, or that import a file which does. */
import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync, realpathSync } from 'node:fs'
import { basename, dirname, join, parse, relative, resolve } from 'node:path'
import type { ResolvedConfig } from '../../../config/resolve'
import { UsageError } from '../../base/errors/usage-error'
import { createPathCanonicalizer, isWithin, pathKey } from '../../base/os/paths'
import { affectedTests, readInputs } from '../../core/inputs/inputs'
import { SCRIPT } from '../../core/load/module-format'
import { chooseReporters, writesFile } from '../../report/reporter-choices'

/** Files that no script imports, and that can change what any test does. */
const SETTINGS = /^(package(-lock)?\.json|(pnpm-lock|yarn|bun)\.(lock|yaml)|[jt]sconfig.*\.json|\.env(\..+)?)$/
/** What follows a folder's name in a path that does not go on to one fixed file. */
const FOLDER_ENDS = [`'`, '"', '`', `/'`, '/"', '/$', '/*']

/** Absolute paths. Throws a `UsageError` if git cannot tell. */
export async function changedTestFiles(ref: string, testFiles: string[], config: ResolvedConfig): Promise<string[]> {
  const { root } = config
  const reports = chooseReporters(config.reporters, [], root).filter(writesFile)
  const changed = changedPaths(ref, root).filter((path) => !reports.some(({ file }) => isWithin(path, file)))
  const isNear = (path: string): boolean => isWithin(root, dirname(path)) || isWithin(path, root)
  if (changed.some((path) => SETTINGS.test(basename(path)) && isNear(path))) return testFiles

  const shared = [...(config.file ? [config.file] : []), ...config.setupFiles]
  const inputs = await readInputs({ root, shared, testFiles })
  const { graph } = inputs
  // git names a changed submodule by its folder.
  const folders = changed.filter((path) => existsSync(join(path, '.git')))
  const isImported = (path: string): boolean => graph.has(path) && (SCRIPT.test(path) || SETTINGS.test(basename(path)))
  const names = changed.flatMap((path) => (isImported(path) ? [] : namesInSource(path, testFiles))).map(pathKey)
  const differs = (file: string): boolean => {
    if (folders.some((folder) => isWithin(file, folder))) return true
    if (changed.some((path) => isSnapshotOf(file, path))) return true
    // A tsconfig names folders and files that no test reads.
    const source = names.length > 0 && !SETTINGS.test(basename(file)) ? pathKey(readFileSync(file, 'utf8')) : ''
    return names.some((name) => source.includes(name))
  }
  const affected = affectedTests([...changed, ...[...graph.keys()].filter(differs)], inputs)
  return affected === 'all' ? testFiles : affected
}

/**
 * How a script would name a file that is not among its imports: data that it reads, alone or with all of its folder,
 * a script that it starts or loads by a computed path, or a module that was deleted.
 */
function namesInSource(path: string, testFiles: readonly string[]): string[] {
  const { base, name, dir } = parse(path)
  // The config names the folders of tests, which is no sign that it reads them.
  const folders = testFiles.some((file) => isWithin(file, dir))
    ? []
    : [`'`, '"', '`', '/'].flatMap((start) => FOLDER_ENDS.map((end) => start + basename(dir) + end))
  if (!SCRIPT.test(path)) return [base, ...folders]
  // An import may end in a folder's name, so only a path that goes on, such as `./pages/${name}`, counts for a script.
  const loadedByFolder = folders.filter((text) => /\/.$/.test(text))
  if (existsSync(path)) return [...[`'`, '"', '`', '/', ' '].map((start) => start + base), ...loadedByFolder]
  return [...["'", '"', '.'].map((end) => `/${name === 'index' ? basename(dir) : name}${end}`), ...loadedByFolder]
}

function isSnapshotOf(file: string, path: string): boolean {
  return path.startsWith(join(dirname(file), '__snapshots__', parse(file).name))
}

/** Committed, staged, unstaged and untracked changes. */
function changedPaths(ref: string, root: string): string[] {
  const top = realpathSync.native(
    git(root, ['rev-parse', '--show-toplevel'], `${root} is not in a git repository.`).trim(),
  )
  const unknown = `git does not know "${ref}". Check the name; in a shallow CI checkout, fetch it first.`
  const commit = git(top, ['rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`], unknown).trim()
  const lists = [
    git(top, ['diff', '--name-only', '--no-renames', '-z', commit, '--']),
    git(top, ['ls-files', '--others', '--exclude-standard', '-z']),
  ]
  const names = lists.flatMap((list) => list.split('\0')).filter((name) => name && !/(^|\/)node_modules\//.test(name))
  // git may know the root by another name, such as the share behind a mapped drive, and a file by its earlier letter case.
  const [realRoot, canonicalize] = [realpathSync.native(root), createPathCanonicalizer()]
  return names.map((name) => canonicalize(resolve(root, relative(realRoot, join(top, name)))))
}

function git(cwd: string, args: string[], problem = `git ${args[0]} failed.`): string {
  try {
    return execFileSync('git', args, { cwd, encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' })
  } catch (error) {
    const { code, stderr } = error as NodeJS.ErrnoException & { stderr?: string }
    if (code === 'ENOENT') throw new UsageError('--changed needs git, which is not on the PATH.')
    throw new UsageError(`--changed: ${problem}${stderr ? `\n${stderr.trim()}` : ''}`)
  }
}
