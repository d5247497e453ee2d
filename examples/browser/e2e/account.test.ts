import { each, inject, type Provided, tag } from 'staf'
import { expect, login } from 'staf/playwright'
import { AccountPage } from '../pages/account-page'

@login('customer')
export class AccountTest {
  @inject(AccountPage, 'page') account!: AccountPage

  async beforeEach() {
    await this.account.open()
  }

  async greetsACustomer() {
    await expect(this.account.heading).toHaveText('Hello, customer')
    await expect(this.account.stockChart).toBeHidden()
  }

  @login('manager')
  async showsAManagerTheStock() {
    await expect(this.account.stockChart).toHaveScreenshot('stock', { mask: [this.account.countedAt] })
  }

  // A row's options are laid over the project's, so the viewport stays.
  @login(false)
  @each([{ label: 'dark', browserOptions: { context: { colorScheme: 'dark' } } }])
  async asksAGuestToSignIn({ page }: Provided) {
    await expect(page.getByRole('form')).toMatchAriaSnapshot(`
      - textbox "User"
      - button "Sign in"
    `)
  }
}

// `request` has the login's cookies too, and opens no page.
@tag('api')
export class StockApiTest {
  @login('manager')
  async listsTheStock({ request }: Provided) {
    const response = await request.get('/api/stock')
    await expect(response).toBeOK()
    expect(await response.json()).toMatchSnapshot()
  }

  @login('customer')
  async refusesACustomer({ request }: Provided) {
    await expect.poll(async () => (await request.get('/api/stock')).status()).toBe(403)
  }
}
