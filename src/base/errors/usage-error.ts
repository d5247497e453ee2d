/** A mistake in a flag or config: shown as its message alone, with exit code 2. */
export class UsageError extends Error {
  override name = 'UsageError'
}
