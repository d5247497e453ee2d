// The extension's own tests. `npm run test:vscode` sets up what they need.
export default {
  testPath: 'extension.test.ts',
  threadCount: 3,
  timeout: '10m',
  strict: true,
  forbidOnly: Boolean(process.env.CI),
}
