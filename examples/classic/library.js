// The system under test: a lending library whose catalogue is busy the first time that it is searched.
let isWarm = false

class Library {
  constructor(titles) {
    this.shelf = new Set(titles)
    this.loans = new Map()
  }

  lend(title, reader) {
    if (!this.shelf.delete(title)) throw new Error(`"${title}" is not on the shelf`)
    this.loans.set(title, reader)
  }

  takeBack(title) {
    if (this.loans.delete(title)) this.shelf.add(title)
  }

  async search(word) {
    if (!isWarm) {
      isWarm = true
      throw new Error('the catalogue is busy')
    }
    return [...this.shelf].filter((title) => title.includes(word))
  }
}

module.exports = Library
