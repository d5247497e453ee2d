/** Loads a test file: like any other, unless it or its `.mock` sibling mocks modules. */
import { readdirSync, realpathSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { createPathCanonicalizer } from '../../base/os/paths'
import { type Loaded, loaderFor } from '../load/loader'
import type { Outliner } from '../load/source/outline'

export type TestFileLoader = (file: string, isolation?: Isolation) => Promise<Loaded>

/** Under the config's `isolate`, a file gets its own copy of the project's modules, and of the setup files. */
export interface Isolation {
  setupFiles: readonly string[]
  /** The installed packages that it gets its own copy of too. */
  packages: readonly string[]
  loadSetupFile(path: string, load: () => Promise<Loaded>): Promise<void>
  /** Gets the function behind `jest.resetModules()`. */
  onReady(resetModules: () => () => void): void
}

const MOCK_FILE = /\.mock\.([cm]?[jt]s|tsx)$/

export function testFileLoader(root: string, outlineOf: Outliner): TestFileLoader {
  const mockFiles = new Map<string, string[]>()
  const spell = createPathCanonicalizer()
  const realPath = (file: string): string => spell(realpathSync(file))

  /** `cart.mock.ts` belongs to `cart.test.ts`, `cart.spec.ts`, `cart.e2e.ts` and `cart-test.ts`. */
  function siblingsOf(file: string): string[] {
    const dir = dirname(file)
    const names = mockFiles.get(dir) ?? readdirSync(dir).filter((name) => MOCK_FILE.test(name))
    mockFiles.set(dir, names)
    const stem = /^(.*)(?:[.-]test|\.spec|\.e2e)\.\w+$/.exec(basename(file))?.[1]
    return names.filter((name) => name.replace(MOCK_FILE, '') === stem).map((name) => realPath(join(dir, name)))
  }

  async function loadIsolated(files: string[], isolation: Isolation): Promise<Loaded> {
    const { setupFiles, loadSetupFile, onReady } = isolation
    const modules = (await import('../../libraries/mock/mocked-file')).privateModules(
      root,
      [...setupFiles, ...files],
      isolation,
    )
    onReady(() => modules.reset())
    for (const path of setupFiles) await loadSetupFile(path, () => modules.load(path))
    for (const mockFile of files.slice(0, -1)) await modules.load(mockFile)
    return modules.load(files.at(-1) as string)
  }

  return async (file, isolation) => {
    const siblings = siblingsOf(file)
    if (isolation) {
      return loadIsolated([...siblings.sort(), realPath(file)], isolation).catch(async (error) => {
        throw (await import('./shared-package-note')).nameSharedPackageIn(error, isolation.packages)
      })
    }
    // The compiler explains a file that does not parse.
    const outline = await outlineOf(file).catch(() => undefined)
    if (siblings.length === 0 && !outline?.mocksModules) return loaderFor(root).load(file)
    const { loadWithMocks } = await import('../../libraries/mock/mocked-file')
    return loadWithMocks(root, [...siblings.sort(), realPath(file)])
  }
}
