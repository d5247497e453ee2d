/** Lets several searches share the budget, one experiment at a time, so that a hard case does not starve the rest. */

/** Enough for most searches to end in their first turn. */
const EXPERIMENTS_PER_TURN = 60

export interface Turn {
  /** Awaited before each experiment. It ends the turn if that is used up. */
  pause(): Promise<void>
  /** Ends the turn, and resolves when the next one begins. */
  yieldTurn(): Promise<void>
}

export class Turns {
  private readonly waiting: (() => void)[] = []
  private current: { experiments: number; since: number } | undefined

  constructor(
    private readonly timePerTurn: number,
    private readonly now: () => number,
  ) {}

  async take<T>(work: (turn: Turn) => Promise<T>): Promise<T> {
    await this.wait()
    try {
      return await work({ pause: () => this.pause(), yieldTurn: () => this.yieldTurn() })
    } finally {
      this.pass()
    }
  }

  private async pause(): Promise<void> {
    const turn = this.current
    if (!turn || (turn.experiments++ < EXPERIMENTS_PER_TURN && this.now() - turn.since < this.timePerTurn)) return
    await this.yieldTurn()
  }

  private async yieldTurn(): Promise<void> {
    this.pass()
    await this.wait()
  }

  private async wait(): Promise<void> {
    if (this.current) await new Promise<void>((resolve) => this.waiting.push(resolve))
    this.current = { experiments: 0, since: this.now() }
  }

  private pass(): void {
    const next = this.waiting.shift()
    if (next) next()
    else this.current = undefined
  }
}
