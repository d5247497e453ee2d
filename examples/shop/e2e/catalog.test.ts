import { each, inject, property, tag } from 'staf'
import { assertThat, containsExactly, every, greaterThan, isNonEmptyString, like, that } from 'staf/assert'
import { Catalog } from '../support/catalog'
import { refusalOf } from '../support/shop-api'

@tag('catalog')
@property('owner', 'discovery')
export class CatalogTest {
  @inject(Catalog) catalog!: Catalog

  @tag('smoke')
  @property('priority', 1)
  async listsProducts() {
    const products = await this.catalog.products()
    that(products).hasLength(4)
    assertThat(products, every(like({ name: isNonEmptyString, price: greaterThan(0) })))
  }

  @tag('smoke')
  @property('priority', 2)
  async showsOneProduct() {
    assertThat(await this.catalog.product('mug'), like({ name: 'Enamel Mug', price: 1200 }))
  }

  @tag('negative')
  async hasNoPageForAnUnknownProduct() {
    assertThat(await refusalOf(this.catalog.product('anvil')), 404)
  }

  @tag('slow')
  @each([
    { label: 'several matches', words: 'field', skus: ['book', 'notebook'] },
    { label: 'any letter case', words: 'MUG', skus: ['mug'] },
    { label: 'no match', words: 'anvil', skus: [] },
  ])
  async searchesByName({ words, skus }: { words: string; skus: string[] }) {
    const found = (await this.catalog.search(words)).map(({ sku }) => sku)
    assertThat(found, containsExactly(skus))
  }

  // Flaky: recommendations sometimes time out.
  @tag('slow')
  async suggestsRelatedProducts() {
    assertThat(await this.catalog.relatedTo('book'), like([{ sku: 'notebook' }]))
  }
}
