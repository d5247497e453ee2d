// The tests of the extension and of a headed run. `npm run test:vscode` sets up what they need.
export default {
  testPath: '*.test.ts',
  threadCount: 3,
  timeout: '10m',
  strict: true,
  forbidOnly: Boolean(process.env.CI),
}
