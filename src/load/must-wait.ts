/** Thrown through a `require` chain by a file that can only be loaded by waiting. Its importers are then tried again. */
export class MustWait extends Error {
  constructor(
    readonly file: string,
    readonly wait: () => Promise<unknown>,
  ) {
    super(`${file} must be loaded with import(), not require().`)
  }
}
