const assert = require('node:assert/strict')

class LendingTest {
  constructor(properties) {
    properties.area = 'lending'
  }

  beforeEach({ provided }) {
    this.library = provided.library
    this.library.lend('Emma', provided.reader)
  }

  recordsTheReader(properties) {
    properties.priority = 1
    return ({ reader }) => {
      assert.equal(this.library.loans.get('Emma'), reader)
    }
  }

  refusesASecondLoan() {
    return () => {
      assert.throws(() => this.library.lend('Emma', 'another reader'), /not on the shelf/)
    }
  }

  shelvesAReturnedBook() {
    return () => {
      this.library.takeBack('Emma')
      assert.ok(this.library.shelf.has('Emma'))
    }
  }

  afterEach({ testProperties, testResult }) {
    if (testResult instanceof Error) console.log(`Loans after ${testProperties.testName}:`, this.library.loans)
  }
}

module.exports = LendingTest
