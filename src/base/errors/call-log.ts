/** Shortens the log that ends Playwright's messages, for where errors are compared or shown on one line. */

/** The first entry says what the call waited for. The rest tells each try, and so differs from run to run. */
export function withShortCallLog(message: string): string {
  return message.replace(/(^Call log:\n[^\n]*)[\s\S]*/im, '$1')
}
