export default { testDir: 'specs' }
