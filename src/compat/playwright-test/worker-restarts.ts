/**
 * Playwright Test's worker runs `afterAll` as it leaves a group. It is replaced after a failure, and for a test with
 * another project or other worker fixtures. Here the process stays, and what it had set up is torn down.
 */
import { fileScope, withProject } from '../../base/model/definition'
import type { Attempt } from '../../core/attempt/attempt'
import type { AttemptPart } from '../../core/attempt/runner'
import { specOf } from './test-info'

interface Turn {
  /** Scopes' keys, the narrowest first. */
  suites: string[]
  thread: string[]
  worker: string
  hasFailed?: boolean
}

/** If threads share the process, each file has turns of its own, and no file may close what the others use. */
export function workerRestarts(isShared: boolean): AttemptPart {
  const turns = new Map<string, Turn>()
  const ownerOf = ({ definition }: Pick<Attempt, 'definition'>): string => (isShared ? fileScope(definition) : '')
  return {
    scopesToClose(job) {
      const { definition, request } = job
      const spec = specOf(definition)
      if (!spec) return []
      const last = turns.get(ownerOf(job))
      const next: Turn = {
        suites: definition.suites.flatMap(({ key }) => (key.startsWith('setup:') ? [] : key)).reverse(),
        thread: isShared ? [] : [withProject(`thread:${request.threadID}`, definition.project)],
        worker: withProject(spec.workerKey(), definition.project),
      }
      turns.set(ownerOf(job), next)
      if (last?.hasFailed || (!isShared && last && last.worker !== next.worker)) return [...last.suites, ...last.thread]
      return last?.suites.filter((key) => !next.suites.includes(key)) ?? []
    },
    end(attempt) {
      const turn = specOf(attempt.definition) && turns.get(ownerOf(attempt))
      // A `beforeAll` that failed is not run again for each test.
      if (turn) turn.hasFailed = attempt.failed && attempt.errors[0]?.phase !== 'beforeAll'
    },
  }
}
