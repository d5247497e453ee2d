import assert from 'node:assert/strict'
import { FLAGS } from '../../src/tools/cli/flags'
import { repoRoot } from '../support/project'
import { brokenLinks } from './links'
import { manual, read } from './pages'

export class LinksTest {
  async everyLinkLeadsSomewhere() {
    assert.deepEqual(brokenLinks(repoRoot), [])
  }

  async everyPageIsInTheReadme() {
    assert.deepEqual(
      manual.filter((page) => !read('README.md').includes(`(${page})`)),
      [],
    )
  }

  async everyFlagIsOnThePageOfTheCommandLine() {
    assert.deepEqual(
      Object.keys(FLAGS).filter((name) => !read('docs/reference/command-line.md').includes(`--${name}`)),
      [],
    )
  }
}
