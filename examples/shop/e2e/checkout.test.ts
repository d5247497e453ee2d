import { inject, type Provided, property, type TestContext, tag } from 'staf'
import { assertThat, isUuid, like } from 'staf/assert'
import { Customer, cards } from '../support/customer'
import { refusalOf } from '../support/shop-api'

// The three tests that pay are flaky: the payment gateway sometimes answers 503.
@tag('checkout', 'destructive')
@property({ owner: 'payments', priority: 2 })
export class CheckoutTest {
  @inject(Customer) customer!: Customer

  async beforeEach() {
    await this.customer.signUp()
    await this.customer.basket.add('book')
  }

  @tag('smoke')
  @property('priority', 1)
  async paysByCard(_: Provided, t: TestContext) {
    const order = await t.step('place the order', () => this.customer.placeOrder())
    const receipt = await t.step('pay', () => this.customer.pay(order, cards.valid))
    t.attach('receipt', JSON.stringify(receipt, null, 2), 'application/json')
    assertThat(receipt, like({ id: isUuid, status: 'paid', total: 2400 }))
  }

  @tag('negative')
  async reportsADeclinedCard() {
    const order = await this.customer.placeOrder()
    assertThat(await refusalOf(this.customer.pay(order, cards.declined)), 402)
  }

  async refundsAPaidOrder() {
    const order = await this.customer.pay(await this.customer.placeOrder(), cards.valid)
    assertThat(await this.customer.askForRefund(order), like({ status: 'refunded' }))
  }

  @tag('negative')
  async refusesAnEmptyCart() {
    await this.customer.basket.remove('book')
    assertThat(await refusalOf(this.customer.placeOrder()), 422)
  }
}
