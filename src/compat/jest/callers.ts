/** Finds the user's files on the stack. */
import { sep } from 'node:path'
import { fileURLToPath } from 'node:url'

/** From the caller of staf outward, as far as Node's own code. While a module loads, the last is that module. */
export function callerFiles(): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error
  const holder: { stack?: NodeJS.CallSite[] } = {}
  let sites: NodeJS.CallSite[]
  try {
    Error.stackTraceLimit = 100
    Error.prepareStackTrace = (_error, given) => given
    Error.captureStackTrace(holder)
    sites = holder.stack ?? []
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  }
  const files: string[] = []
  for (const site of sites) {
    const name = site.getFileName()?.replace(/\?.*$/, '') ?? ''
    // `describe` calls its function through AsyncLocalStorage.
    if (name === '' || /^node:.*async_/.test(name) || name.startsWith(__dirname + sep)) continue
    if (name.startsWith('node:')) break
    files.push(name.startsWith('file:') ? fileURLToPath(name) : name)
  }
  return files
}
