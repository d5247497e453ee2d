// staf tests itself. Most tests start the built command in a temporary project, so they wait more than they compute.
import { availableParallelism } from 'node:os'
import { defineConfig } from 'staf'

export default defineConfig({
  testPath: 'test',
  ignore: [
    'test/support',
    'test/peers',
    'test/outside',
    'test/types',
    'test/vscode',
    'test/manual/given',
    '**/fixtures',
    '*.cjs',
    '*.mjs',
  ],
  threadCount: Math.min(8, availableParallelism() + 2),
  timeout: '3m',
  strict: true,
  forbidOnly: Boolean(process.env.CI),
})
