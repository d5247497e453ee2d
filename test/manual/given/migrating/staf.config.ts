export default { testPath: 'e2e', vars: { baseUrl: 'http://127.0.0.1:4000' } }
