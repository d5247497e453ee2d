/** Finds the commit and the branch of a run. It reads git's files, since starting git would slow every start. */

import { readFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import type { RunInfo } from '../../base/model/events'
import { unlessThrows } from '../../base/values/functions'
import { findUp } from '../../core/load/packages'

type Git = NonNullable<RunInfo['git']>

/** Of GitHub, GitLab, Jenkins, Buildkite, CircleCI, Bitbucket and Azure. */
const COMMIT = 'GITHUB_SHA CI_COMMIT_SHA GIT_COMMIT BUILDKITE_COMMIT CIRCLE_SHA1 BITBUCKET_COMMIT BUILD_SOURCEVERSION'
const PULL_REQUEST_BRANCH =
  'GITHUB_HEAD_REF CI_MERGE_REQUEST_SOURCE_BRANCH_NAME CHANGE_BRANCH SYSTEM_PULLREQUEST_SOURCEBRANCH'
const BRANCH =
  'GITHUB_REF GITHUB_REF_NAME CI_COMMIT_BRANCH CI_COMMIT_REF_NAME BRANCH_NAME GIT_BRANCH BUILDKITE_BRANCH CIRCLE_BRANCH BITBUCKET_BRANCH BUILD_SOURCEBRANCH'

/** The checkout goes first. CI servers check out a commit and no branch, and name the branch in a variable. */
export function readGit(root: string): Git | undefined {
  const { commit = firstVariable(COMMIT), branch = ciBranch() } = readCheckout(root)
  return commit || branch ? { ...(commit && { commit }), ...(branch && { branch }) } : undefined
}

/** Undefined if the run is of that branch. */
export function whyNotOnBranch(wanted: string, { branch }: Git = {}): string | undefined {
  const rule = `history.branch is "${wanted}"`
  if (branch !== wanted) return `${rule}, and its branch is ${branch === undefined ? 'not known' : `"${branch}"`}`
  // A fork has a branch of the same name.
  return firstVariable(PULL_REQUEST_BRANCH) && `${rule}, and it is of a pull request`
}

function firstVariable(names: string): string | undefined {
  return names
    .split(' ')
    .map((name) => process.env[name])
    .find(Boolean)
}

function ciBranch(): string | undefined {
  if (process.env.GITHUB_REF_TYPE === 'tag' || firstVariable('CI_COMMIT_TAG TAG_NAME BUILDKITE_TAG')) return undefined
  const name = firstVariable(`${PULL_REQUEST_BRANCH} ${BRANCH}`)?.replace(
    /^(?:refs\/heads\/|(?:refs\/remotes\/)?origin\/)/,
    '',
  )
  return name?.startsWith('refs/') ? undefined : name
}

function readCheckout(root: string): Git {
  const dotGit = findUp(root, '.git')
  if (!dotGit) return {}
  // In a worktree or a submodule, .git is a file that names the folder.
  const folder = resolve(dirname(dotGit), read(dotGit).replace('gitdir: ', '') || '.git')
  const head = read(join(folder, 'HEAD'))
  const ref = /^ref: (.+)/.exec(head)?.[1]
  if (!ref) return { commit: head || undefined }
  if (ref === 'refs/heads/.invalid') return askGit(root)
  const common = resolve(folder, read(join(folder, 'commondir')))
  const packed = (): string | undefined =>
    read(join(common, 'packed-refs'))
      .split('\n')
      .find((line) => line.endsWith(` ${ref}`))
      ?.split(' ')[0]
  return { commit: read(join(common, ref)) || packed(), branch: ref.replace('refs/heads/', '') }
}

/** For a repository that keeps its refs in git's binary reftable format. */
function askGit(cwd: string): Git {
  const { spawnSync }: typeof import('node:child_process') = require('node:child_process')
  const { status, stdout } = spawnSync('git', ['rev-parse', 'HEAD', '--abbrev-ref', 'HEAD'], { cwd, encoding: 'utf8' })
  const [commit, branch] = status === 0 ? stdout.split('\n') : []
  return { commit, branch: branch === 'HEAD' ? undefined : branch }
}

function read(file: string): string {
  return unlessThrows(() => readFileSync(file, 'utf8').trim()) ?? ''
}
