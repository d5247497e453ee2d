/** For `staf ui`: each process that runs attempts keeps a file with their steps and output so far. */

import { join } from 'node:path'
import { realTime } from '../../base/globals/real-time'
import type { AttemptProgress, StepProgress } from '../../base/model/attempt-progress'
import type { StepRecord } from '../../base/model/events'
import { replaceFile } from '../../base/os/busy-files'
import { type Mask, maskDeeply } from '../../base/values/mask'
import type { Attempt } from '../attempt/attempt'
import { runningSteps } from '../attempt/context'

const INTERVAL_MS = 250

export function keepProgressFile(folder: string, running: () => Iterable<Attempt>, mask: Mask): void {
  const file = join(folder, `${process.pid}.json`)
  let written = '[]'
  const write = (): void => {
    const attempts = [...running()].filter(({ purpose }) => purpose === 'test')
    const text = JSON.stringify(attempts.map((attempt) => progressOf(attempt, mask)))
    try {
      if (text !== written) replaceFile(file, `${file}.tmp`, text, 0)
      written = text
    } catch {
      // It is tried again. Nothing is lost, since the attempt's result holds all of this.
    }
    realTime().after(INTERVAL_MS, write, 'unref')
  }
  write()
}

function progressOf({ request, steps, output }: Attempt, mask: Mask): AttemptProgress {
  // An unfinished line may end in the first half of a secret.
  const wholeLines = (text = ''): string => text.slice(0, text.lastIndexOf('\n') + 1)
  return {
    threadID: request.threadID,
    at: realTime().now(),
    attempt: request.attempt,
    steps: maskDeeply(steps.map(stepProgress), mask),
    stdout: wholeLines(output.stdout?.text(mask)),
    stderr: wholeLines(output.stderr?.text(mask)),
  }
}

function stepProgress(step: StepRecord): StepProgress {
  return { ...step, status: runningSteps.has(step) ? 'running' : step.status, steps: step.steps.map(stepProgress) }
}
