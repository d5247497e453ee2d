import { each, inject, type Provided, property, rowsFrom, tag } from 'staf'
import { assertThat } from 'staf/assert'
import { Basket } from '../support/basket'

/** A row of the table has a column for each country, with the cost in cents. Cells are text. */
type Rate = Record<'sku' | 'quantity' | 'DE' | 'CH', string>

// The tag makes both projects choose these tests.
@tag('shipping')
@property({ owner: 'logistics', priority: 2 })
export class ShippingTest {
  @inject(Basket) basket!: Basket

  @each(rowsFrom<Rate>('shipping.csv'))
  async chargesTheCountrysRate({ vars, sku, quantity, ...rates }: Provided & Rate) {
    await this.basket.add(sku, Number(quantity))
    assertThat(await this.basket.shippingTo(vars.country), Number(rates[vars.country]))
  }
}
