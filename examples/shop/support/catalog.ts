/** What a visitor can look up. */
import { inject } from 'staf'
import type { Product, ShopApi } from './shop-api'

export class Catalog {
  @inject('api') private api!: ShopApi

  products(): Promise<Product[]> {
    return this.api.get('/products')
  }

  product(sku: string): Promise<Product> {
    return this.api.get(`/products/${sku}`)
  }

  search(words: string): Promise<Product[]> {
    return this.api.get(`/search?${new URLSearchParams({ q: words })}`)
  }

  relatedTo(sku: string): Promise<Product[]> {
    return this.api.get(`/products/${sku}/related`)
  }
}
