/** Thrown through a `require` chain by a file that must be loaded asynchronously. Its importers are then loaded again. */
export class AsyncLoadRequired extends Error {
  constructor(
    readonly file: string,
    readonly wait: () => Promise<unknown>,
  ) {
    super(`${file} must be loaded with import(), not require().`)
  }
}
