/** Masks text that arrives in pieces, which may cut a secret in two. Only what may start a secret is held back. */
import type { Replacer, SecretSet } from './secrets/secret-set'

/** No form of a secret is this long, since the system limits the length of a variable. */
const MAX_HELD_LENGTH = 1024 * 1024

export class MaskedStream {
  private held = ''

  constructor(
    private readonly source: { secrets?: SecretSet | undefined },
    private readonly emit: (text: string) => void,
    private readonly replace?: Replacer,
  ) {}

  write(text: string): void {
    this.pass(this.held + text, this.held.length > MAX_HELD_LENGTH)
  }

  /** Passes on what is held back. The stream stays usable. */
  flush(): void {
    this.pass(this.held, true)
  }

  private pass(text: string, isWhole: boolean): void {
    const { masked = text, rest = '' } = this.source.secrets?.maskStart(text, isWhole, this.replace) ?? {}
    this.held = rest
    if (masked !== '') this.emit(masked)
  }
}
