// Joins the modules that every run loads into a few chunks, since each file costs a lookup and two reads.
import { resolve } from 'node:path'
import { nodeEntries, portableEntries } from './entries.mjs'

const WORKER = [
  'src/features/index.ts',
  'src/core/discover/discover.ts',
  'src/core/executors/in-process.ts',
  'config/load.ts',
]
const RUN = [...WORKER, 'src/tools/cli/main.ts', 'src/tools/cli/commands/run.ts', 'src/report/formats/console.ts']
const { cli, watchdog, index, node, supervisor } = nodeEntries

/** What is loaded without the rest of a run. Modules share a chunk only if the same ones of these need them. */
const USERS = {
  boot: [cli],
  watchdog: [watchdog],
  portable: Object.values(portableEntries),
  library: [index],
  tools: [node, supervisor, nodeEntries['import-hooks']],
  worker: WORKER,
}

/** By module: the keys of `USERS` that need it. */
const usersOf = new Map()

export const findStartupModules = {
  name: 'find-startup-modules',
  buildEnd() {
    const withImports = (files) => {
      const ids = new Set(files.map((file) => resolve(file)))
      for (const id of ids) for (const imported of this.getModuleInfo(id)?.importedIds ?? []) ids.add(imported)
      return ids
    }
    for (const id of withImports(RUN)) usersOf.set(id, [])
    for (const [name, files] of Object.entries(USERS)) for (const id of withImports(files)) usersOf.get(id)?.push(name)
  },
}

/** A group takes the imports of its modules too, so those with the most users choose first. */
export const startupChunks = Object.keys(USERS)
  .reduce((subsets, name) => subsets.flatMap((users) => [users, [...users, name]]), [[]])
  .map((users) => ({
    name: ['run', ...users].join('-'),
    priority: users.length,
    test: (id) => usersOf.get(id)?.join() === users.join(),
  }))
