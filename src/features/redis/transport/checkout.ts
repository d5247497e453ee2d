/** Digests of the files that a suite depends on, by which a worker knows that it has the coordinator's tests. */
import { createHash } from 'node:crypto'
import { readFileSync, statSync } from 'node:fs'
import { hostname } from 'node:os'
import { basename, resolve } from 'node:path'
import { unlessThrows } from '../../../base/values/functions'
import { baseOf, type FileSearch, findTestFiles, fromRoot } from '../../../core/discover/test-files'
import { gitIgnoreRule, isBaseline, readInputs } from '../../../core/inputs/inputs'
import { SCRIPT } from '../../../core/load/module-format'

/** Paths are relative to the root, with forward slashes. */
export interface Checkout {
  configFile: string | undefined
  testPaths: string[]
  ignore: string[]
  setupFiles: string[]
  /** Tells a worker that it shares the coordinator's folder. */
  folderId: string
  /** The config, the set-up files, the test files and their baselines, which both sides must have. */
  digests: Record<string, string>
  /** Imports and data files. One that a worker lacks makes its test fail, so only those on both sides are compared. */
  inputDigests: Record<string, string>
}

const MAX_NAMED = 3

export async function describeCheckout(search: FileSearch): Promise<Checkout> {
  const { root, file, testPaths, ignore, setupFiles = [] } = search
  // A package may be installed in another place on each machine.
  const ownSetupFiles = setupFiles.filter((path) => !path.includes('node_modules'))
  const shared = [...(file ? [file] : []), ...ownSetupFiles]
  const testFiles = findTestFiles({ ...search, passWithNoTests: true })
  const files = [...(await readInputs({ root, shared, testFiles })).graph.keys()]
  const isIgnored = gitIgnoreRule(root)
  const digestsOf = (paths: string[]): Record<string, string> =>
    Object.fromEntries(paths.map((path) => [fromRoot(root, path), digestOf(path)]))
  return {
    configFile: file && fromRoot(root, file),
    testPaths: testPaths.map((path) => fromRoot(root, path)),
    ignore,
    folderId: `${hostname()}:${statSync(root).ino}:${statSync(root).birthtimeMs}:${root}`,
    setupFiles: ownSetupFiles.map((path) => fromRoot(root, path)),
    digests: digestsOf([...shared, ...testFiles, ...files.filter(isBaseline)]),
    // Each machine may have its own copy of an ignored file, and installing packages may rewrite a package.json.
    inputDigests: digestsOf(files.filter((path) => !isIgnored(path) && basename(path) !== 'package.json')),
  }
}

/** Says how the suite at `root`, with the config `file`, differs from the coordinator's. Nothing if it does not. */
export async function findCheckoutDifference(
  theirs: Checkout,
  root: string,
  file: string | undefined,
): Promise<string | undefined> {
  const configFile = file && fromRoot(root, file)
  if (configFile !== theirs.configFile) {
    const [mine, wanted] = [configFile, theirs.configFile].map((name) => (name ? `the config ${name}` : 'no config'))
    return `it uses ${mine}, and the coordinator ${wanted}. Start it in the suite's folder, or with the same --config`
  }
  const testPaths = theirs.testPaths
    .map((path) => resolve(root, path))
    .filter((path) => statSync(baseOf(root, path), { throwIfNoEntry: false }))
  const setupFiles = theirs.setupFiles.map((path) => resolve(root, path))
  const mine = await describeCheckout({ root, file, name: '', testPaths, setupFiles, ignore: theirs.ignore })
  const onBothSides = Object.keys(mine.inputDigests).filter((path) => path in theirs.inputDigests)
  const differences = [...new Set([...Object.keys({ ...theirs.digests, ...mine.digests }), ...onBothSides])].flatMap(
    (path) => {
      const [here, there] = [mine, theirs].map(({ digests, inputDigests }) => digests[path] ?? inputDigests[path])
      // In a shared folder, the run itself may have written a baseline or a data file since it began.
      if (here === there || (mine.folderId === theirs.folderId && !SCRIPT.test(path))) return []
      if (!here) return `${path} is missing`
      return there ? `${path} has other contents` : `${path} is not on the coordinator`
    },
  )
  if (differences.length === 0) return undefined
  const more = differences.length > MAX_NAMED ? `, and ${differences.length - MAX_NAMED} more` : ''
  return `its files differ from the coordinator's: ${differences.slice(0, MAX_NAMED).join(', ')}${more}. Check out the same commit on both`
}

/** Git may give a checkout on Windows other line ends. Latin-1 keeps every other byte as it is. */
function digestOf(path: string): string {
  const text = unlessThrows(() => readFileSync(path, 'latin1').replaceAll('\r\n', '\n'))
  // Loading it will fail too, with the reason.
  if (text === undefined) return 'unreadable'
  return createHash('sha256').update(text, 'latin1').digest('base64url').slice(0, 16)
}
