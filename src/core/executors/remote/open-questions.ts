/** The questions that a worker has sent to the run, and that have no answer yet. */
import type { RunAnswer } from '../../../base/model/run-values'

export class OpenQuestions {
  private readonly waiting = new Map<number, (answer: RunAnswer) => void>()
  private serial = 0

  ask(send: (serial: number) => void): Promise<RunAnswer> {
    return new Promise((resolve) => {
      this.waiting.set(++this.serial, resolve)
      send(this.serial)
    })
  }

  answer(serial: number, answer: RunAnswer): void {
    this.waiting.get(serial)?.(answer)
    this.waiting.delete(serial)
  }
}
