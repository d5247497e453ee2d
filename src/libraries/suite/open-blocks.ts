/** Tracks the block that a call of `describe`, `it` or a hook belongs to while a file loads. */
import { plainError } from '../../base/errors/error-record'
import { currentAttempt } from '../../base/globals/current-attempt'
import { declaredTests } from '../../base/globals/declared-tests'
import { sharedState } from '../../base/globals/shared-state'
import { toDefinitions } from './definitions'
import { type Block, emptyBlock } from './tree'

type BuildTests = ReturnType<typeof declaredTests>[number]

interface OpenFile {
  /** Its entry in `declaredTests`. After the runner has collected that entry, the next call starts a new file. */
  build?: BuildTests
  /** From the top level to the innermost `describe`. */
  blocks: Block[]
  /** Gives the async `describe` that is running, if `globals` allow one. */
  asyncBlock?(): Block | undefined
}

export function openFile(): OpenFile {
  return sharedState<OpenFile>('openSuiteFile', () => ({ blocks: [] }))
}

export function innermostBlock(label: string): Block {
  const file = openFile()
  if (!file.build || !declaredTests().includes(file.build)) {
    const top = emptyBlock({ title: '', sourceTitle: '', properties: {}, callSite: undefined })
    file.blocks = [top]
    file.build = (site) => toDefinitions(top, site)
    declaredTests().push(file.build)
    failIfNeverCollected(file.build, label)
  }
  return (file.blocks.length === 1 && file.asyncBlock?.()) || (file.blocks.at(-1) as Block)
}

export function withinBlock(block: Block, declare: () => unknown): unknown {
  const { blocks } = openFile()
  blocks.push(block)
  try {
    return declare()
  } finally {
    blocks.pop()
  }
}

/** Tests that a running test declares fail it, unless it runs them itself, as with `runTests`. */
function failIfNeverCollected(build: BuildTests, label: string): void {
  const attempt = currentAttempt()
  attempt?.context.onCleanup(() => {
    const index = declaredTests().indexOf(build)
    if (index < 0) return
    declaredTests().splice(index, 1)
    const problem = `${label} was called while a test was running, so it would never run.`
    // Not thrown, since `cleanupRetries` would call this again and find nothing wrong.
    attempt.failSoftly(plainError('Error', `${problem} For a part of a test, use t.step.`))
  })
}
