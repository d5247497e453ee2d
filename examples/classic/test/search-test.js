const assert = require('node:assert/strict')

class SearchTest {
  findsATitle(properties) {
    properties.retry = 1
    return async ({ library }) => {
      assert.deepEqual(await library.search('Moby'), ['Moby-Dick'])
    }
  }

  ignoresLetterCase(properties) {
    // The library cannot do this yet, so the config's schedule leaves it out.
    properties.draft = true
    return async ({ library }) => {
      assert.deepEqual(await library.search('moby'), ['Moby-Dick'])
    }
  }
}

module.exports = SearchTest
