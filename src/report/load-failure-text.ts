/** Loads the code that explains failures. Reports are written synchronously, so `await import()` would be too late. */
import fs from 'node:fs'
import { createRequire } from 'node:module'

type FailureText = typeof import('./failure-text')

// Saved before a test can replace them: Node's module loader would call a test's mock of `fs`.
const { readFileSync, realpathSync } = fs

let loaded: FailureText | undefined

export function failureText(): FailureText {
  if (loaded) return loaded
  const current = { readFileSync: fs.readFileSync, realpathSync: fs.realpathSync }
  Object.assign(fs, { readFileSync, realpathSync })
  try {
    loaded = createRequire(__filename)('./failure-text') as FailureText
    return loaded
  } finally {
    Object.assign(fs, current)
  }
}
