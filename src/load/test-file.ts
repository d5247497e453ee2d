/** Loads a test file: like any other, unless it or its `.mock` sibling mocks modules. */
import { readdirSync, realpathSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { type Loaded, loaderFor } from './loader'
import type { Outliner } from './outline'

export type TestFileLoader = (file: string) => Promise<Loaded>

const MOCK_FILE = /\.mock\.([cm]?[jt]s|tsx)$/

export function testFileLoader(root: string, outlineOf: Outliner): TestFileLoader {
  const mockFiles = new Map<string, string[]>()

  /** `cart.mock.ts` belongs to `cart.test.ts`, `cart.spec.ts`, `cart.e2e.ts` and `cart-test.ts`. */
  function siblingsOf(file: string): string[] {
    const dir = dirname(file)
    const names = mockFiles.get(dir) ?? readdirSync(dir).filter((name) => MOCK_FILE.test(name))
    mockFiles.set(dir, names)
    const stem = /^(.*)(?:[.-]test|\.spec|\.e2e)\.\w+$/.exec(basename(file))?.[1]
    return names.filter((name) => name.replace(MOCK_FILE, '') === stem).map((name) => realpathSync(join(dir, name)))
  }

  return async (file) => {
    const siblings = siblingsOf(file)
    // The compiler explains a file that does not parse.
    const outline = await outlineOf(file).catch(() => undefined)
    if (siblings.length === 0 && !outline?.mocksModules) return loaderFor(root).load(file)
    // biome-ignore lint/style/noRestrictedImports: the seam for module mocks, which only a file that has some loads
    const { loadWithMocks } = await import('../mock/mocked-file')
    return loadWithMocks(root, [...siblings.sort(), realpathSync(file)])
  }
}
