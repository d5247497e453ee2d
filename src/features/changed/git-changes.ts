/** Asks git which files differ from a ref. */
import { execFileSync } from 'node:child_process'
import { existsSync, realpathSync } from 'node:fs'
import { join, relative, resolve } from 'node:path'
import { UsageError } from '../../base/errors/usage-error'
import { createPathCanonicalizer } from '../../base/os/paths'
import { unlessThrows } from '../../base/values/functions'

export interface GitChanges {
  /** The top folder of the repository. Like the other paths, it is absolute. */
  top: string
  /** Committed, staged, unstaged and untracked changes. A submodule is named by its folder. */
  paths: string[]
  /** The files whose edits git was told to overlook. */
  overlooked: string[]
  isShallow: boolean
  hasMergeBase: boolean
}

/** Throws a `UsageError` if git cannot tell. */
export function readGitChanges(ref: string, root: string): GitChanges {
  const top = realpathSync.native(git(root, ['rev-parse', '--show-toplevel'], `${root} is not in a git repository.`))
  const unknown = `git does not know "${ref}". Check the name. In CI, fetch the history first, as "fetch-depth: 0" does on GitHub.`
  const commit = git(top, ['rev-parse', '--verify', '--end-of-options', `${ref}^{commit}`], unknown)
  const mergeBase = unlessThrows(() => git(top, ['merge-base', commit, 'HEAD']))
  // On a branch, only what the branch changed counts. A ref that is ahead of HEAD is compared as it is.
  const base = mergeBase === undefined || mergeBase === git(top, ['rev-parse', 'HEAD']) ? commit : mergeBase
  // git may know the root by another name, such as the share behind a mapped drive, and a file in another letter case.
  const [realRoot, canonicalize] = [realpathSync.native(root), createPathCanonicalizer()]
  const pathOf = (name: string): string => canonicalize(resolve(root, relative(realRoot, join(top, name))))
  const list = (command: string, ...args: string[]): string[] =>
    git(top, [command, '-z', ...args])
      .split('\0')
      .filter((name) => name && !/(^|\/)node_modules\//.test(name))
  const changed = [
    ...list('diff', '--name-only', '--no-renames', '--no-relative', '--ignore-submodules=none', base, '--'),
    ...list('ls-files', '--others', '--exclude-standard'),
  ]
  // A lower-case tag means assume-unchanged, and S means skip-worktree.
  const overlooked = list('ls-files', '-v').flatMap((line) => (/^[a-zS] /.test(line) ? pathOf(line.slice(2)) : []))
  return {
    top: pathOf('.'),
    paths: changed.map(pathOf),
    overlooked: overlooked.filter(existsSync),
    isShallow: git(top, ['rev-parse', '--is-shallow-repository']) === 'true',
    hasMergeBase: mergeBase !== undefined,
  }
}

function git(cwd: string, args: string[], problem = `git ${args[0]} failed.`): string {
  try {
    return execFileSync('git', args, { cwd, encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' }).replace(/\n$/, '')
  } catch (error) {
    const { code, stderr } = error as NodeJS.ErrnoException & { stderr?: string }
    if (code === 'ENOENT') throw new UsageError('--changed needs git, which is not on the PATH.')
    throw new UsageError(`--changed: ${problem}${stderr ? `\n${stderr.trim()}` : ''}`)
  }
}
