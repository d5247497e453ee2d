// A config in the style of staf 1.x: plain functions, and no import of staf.
const path = require('node:path')
const Library = require('./library')

const retried = new Map()
const priority = (test) => test.testProperties.priority ?? 2

module.exports = {
  testPath: path.join(__dirname, 'test'),
  threadCount: 2,
  strict: true,

  schedule(tests) {
    return tests.filter((test) => !test.testProperties.draft).sort((a, b) => priority(a) - priority(b))
  },

  provide(threadID) {
    return { library: new Library(['Emma', 'Moby-Dick']), reader: `reader ${threadID}` }
  },

  stop({ testProperties, testResult }) {
    return testProperties.priority === 1 && testResult instanceof Error
  },

  analyze(test, result, tests) {
    const count = retried.get(test.testProperties) ?? 0
    if (result.testResult instanceof Error && count < (test.testProperties.retry ?? 0)) {
      retried.set(test.testProperties, count + 1)
      tests.push(test)
    }
  },
}
