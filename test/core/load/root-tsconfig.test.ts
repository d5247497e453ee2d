// A project that runs with the root's tsconfig for all files also runs when its files have their own.
import assert from 'node:assert/strict'
import { each } from 'staf'
import { config, project } from '../../support/project'

const tsconfig = (compilerOptions, more = {}) => JSON.stringify({ compilerOptions, ...more })
const test = (head, values) => `${head}\nexport class A { runs() { trace(${values}) } }`
const value = (text) => `export const value = '${text}'`
const warningsIn = ({ output }) => output.match(/Warning: .*/g) ?? []

const formats = [
  { label: 'CommonJS', type: 'commonjs' },
  { label: 'ESM', type: 'module' },
]

export class RootTsconfigTest {
  async aFileThatTheRootsMakesStrictStaysStrict() {
    const isStrict = test('const self = (function (this: unknown) { return this })()', 'self === undefined')
    const got = await project({
      'tsconfig.json': tsconfig({ strict: true }, { exclude: ['test/b'] }),
      'test/tsconfig.json': tsconfig({ types: [] }),
      'test/a/a.test.ts': isStrict,
      'test/b/b.test.ts': isStrict,
    }).staf()
    assert.deepEqual(got.trace, ['true', 'false'])
  }

  @each(formats)
  async servesWhereAFilesOwnCannotLoadIt({ type }) {
    const names = ['@both', '@root', 'aliased', 'base', 'installed', 'typed']
    const imports = names.map((name, index) => `import { value as v${index} } from '${name}'`).join('\n')
    const paths = { '@both': ['root.ts'], '@root': ['root.ts'], aliased: ['root.ts'] }
    const got = await project({
      'package.json': JSON.stringify({ type }),
      'tsconfig.json': tsconfig({ baseUrl: 'src', paths, jsx: 'react', jsxFactory: 'h', experimentalDecorators: true }),
      'test/tsconfig.json': tsconfig({ paths: { '@both': ['../src/own.ts'], typed: ['../types'] } }),
      'types/package.json': '{ "types": "index.d.ts" }',
      ...Object.fromEntries(['root', 'own', 'base', 'installed'].map((name) => [`src/${name}.ts`, value(name)])),
      ...Object.fromEntries(
        ['aliased', 'installed', 'typed'].map((name) => [`node_modules/${name}/index.js`, `exports.value = 'package'`]),
      ),
      'test/a.test.ts': test(imports, names.map((_, index) => `v${index}`).join()),
      'test/b.test.ts': test(`import { value } from './view'`, 'value'),
      'test/view.tsx': 'const h = (tag: string) => tag; export const value = <main />',
      'test/c.test.ts': test('let at; const mark = (...args) => { at = args[2] }; class B { b(a, @mark b) {} }', 'at'),
    }).staf()
    assert.deepEqual([got.exit, got.trace], [0, ['own root root base package package', 'main', '1']])
    assert.equal(warningsIn(got).length, 1)
    assert.match(got.output, /Warning: test\/tsconfig\.json does not set "experimentalDecorators"/)
  }

  @each(formats)
  async aBrokenTsconfigIsPassedOverWithAWarningUnlessItIsTheRoots({ type }) {
    const broken = {
      a: '{ "extends": "@gone/base" }',
      b: tsconfig({ paths: { 'x/*/*': ['x'] } }),
      c: '{ "references": 1 }',
    }
    const site = project({
      'package.json': JSON.stringify({ type }),
      'staf.config.mjs': config('strict: true'),
      'tsconfig.json': tsconfig({ paths: { '@value': ['./value.ts'] } }, { files: ['value.ts'] }),
      'value.ts': value('root'),
    })
    for (const [name, text] of Object.entries(broken)) {
      const source = test(`import { value } from '@value'`, 'value')
      site.write({ [`test/${name}/tsconfig.json`]: text, [`test/${name}/a.test.ts`]: source })
    }
    site.write({ 'test/a/b.test.ts': test('', `'again'`) })
    const got = await site.staf()
    assert.deepEqual([got.exit, got.trace], [0, ['root', 'again', 'root', 'root']])
    assert.deepEqual(
      warningsIn(got).map((line) => /^Warning: test\/(\w)\/tsconfig\.json cannot be read/.exec(line)?.[1]),
      ['a', 'b', 'c'],
    )
    assert.match(got.output, /c\/tsconfig\.json cannot be read: A setting has the wrong type/)
    site.write({ 'tsconfig.json': broken.a })
    const atRoot = await site.staf()
    assert.equal(atRoot.exit, 1)
    assert.match(atRoot.output, /Error: .*tsconfig\.json cannot be read: .*@gone\/base/)
  }

  @each(formats)
  async importsOfTypesLoadNothing({ type }) {
    const options = { experimentalDecorators: true, emitDecoratorMetadata: true, verbatimModuleSyntax: true }
    const got = await project({
      'package.json': JSON.stringify({ type }),
      'tsconfig.json': tsconfig(options, { include: ['src'] }),
      'src/shapes.d.ts': 'export interface Shape {}',
      'pages/base.ts': `import { tag } from 'staf'; import { Login } from './login'; import { Shape } from '../src/shapes'
        export class Base { @tag('page') open(shape: Shape): Login {} }`,
      'pages/login.ts': `import { Base } from './base'; export class Login extends Base {}`,
      'test/a.test.ts': test(`import { Base } from '../pages/base'`, 'Base.name'),
    }).staf()
    assert.deepEqual([got.exit, got.trace, warningsIn(got)], [0, ['Base'], []])
  }

  async aNamespaceThatIsExportedKeepsItsDefault() {
    const got = await project({
      'src/all.ts': `import * as os from 'os'; export { os }; export * as path from 'path'`,
      'test/a.test.ts': test(`import { os, path } from '../src/all'`, 'typeof os.default, typeof path.default'),
    }).staf()
    assert.deepEqual(got.trace, ['object object'])
  }
}
