/** Named resources, each with a capacity. A test takes all of its locks at once, or none. */
export class Locks {
  private readonly held = new Map<string, number>()
  private readonly waitLists = new Map<string, Set<string>>()

  constructor(
    private readonly capacities: Record<string, number>,
    private readonly wake: (waitList: string) => void,
  ) {}

  /** The wait list to join, if any of these is full. Tests that want the same locks share one. */
  blocker(names: readonly string[]): string | undefined {
    const full = names.find((name) => (this.held.get(name) ?? 0) >= this.capacityOf(name))
    if (full === undefined) return undefined
    const waitList = `locks:${JSON.stringify(names)}`
    this.waitLists.set(full, (this.waitLists.get(full) ?? new Set<string>()).add(waitList))
    return waitList
  }

  take(names: readonly string[]): void {
    for (const name of names) this.held.set(name, (this.held.get(name) ?? 0) + 1)
  }

  free(names: readonly string[]): void {
    for (const name of names) {
      this.held.set(name, (this.held.get(name) as number) - 1)
      for (const waitList of this.waitLists.get(name) ?? []) this.wake(waitList)
      this.waitLists.delete(name)
    }
  }

  private capacityOf(name: string): number {
    return Object.hasOwn(this.capacities, name) ? (this.capacities[name] as number) : 1
  }
}
