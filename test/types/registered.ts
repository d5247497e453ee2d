// Checked by the compiler only, in both decorator dialects. It registers a config, so it is a program of its own.
import { defineConfig, each, fixture, fixtures, inject, injectable, type Provided, row, rowsFrom, type tag } from 'staf'

class Api {
  get = (path: string) => path
}

class Login {
  constructor(
    readonly site: string,
    readonly api?: Api,
  ) {}
}

interface Prices {
  book: number
}

const config = defineConfig({
  provide: () => ({ account: 'ann' }),
  fixtures: {
    site: 'shop',
    size: () => 3,
    api: fixture({ scope: 'worker' }, () => new Api()),
    prices: (): Record<string, number> => ({}),
  },
  environments: { staging: { fixtures: { tunnel: () => 8080 } } },
})

declare module 'staf' {
  interface Register {
    config: typeof config
  }
}

@injectable
@fixtures({ cart: ({ api }) => api.get('/cart') })
export class Correct {
  @inject('api') api!: Api
  @inject('api') optional?: Api
  @inject('api') private hidden!: Api
  @inject('site') narrower!: 'shop' | 'blog'
  @inject('prices') prices!: Prices
  @inject('account') account!: string
  @inject('env') environment!: string
  @inject('tunnel') port!: number
  @inject('cart') cart!: string
  @inject('cart' as string) basket!: string
  @inject(Login, 'site', Api) login!: Login
  @inject(Login, 'cart') other!: Login
  @inject(Api) partly!: Pick<Api, 'get'>
  @inject() byType!: Api

  @each([
    { n: 1, role: 'admin', list: [1] },
    row({ n: 2, role: 'user', list: [] }, { tags: ['slow'] }),
    { label: 'none' },
  ])
  literal(_: Provided & { n: number; role: 'admin' | 'user'; list: number[] }) {
    return this.hidden
  }

  @each(['admin'].map((role) => ({ user: { role, age: 3 }, at: new Date() })))
  widened(_: { user: { role: 'admin' | 'user'; age: number }; at: Date }) {}

  @each(rowsFrom('a.csv'))
  @each(async ({ vars }) => (await fetch(vars.baseUrl)).json())
  provided(_: { plan: string }) {}

  @each([{ n: 1 }])
  untyped() {}
}

export const asAnyDecorator: ReturnType<typeof tag> = each([{ n: 1 }])

export function generic<Item extends { n: number }, Service>(rows: Item[], type: new () => Service, name: string) {
  class Generic {
    @inject(type) service!: Service
    @inject(name) named!: Item
    @inject('api') cast!: Service
    @each(rows) one(_: Item) {}
    @each([{ n: 1 }]) two(_: Item) {}
  }
  return Generic
}

// @ts-expect-error
@fixtures({ cart: ({ api }) => api.post('/cart') })
export class Wrong {
  // @ts-expect-error
  @inject('apj') api!: Api
  // @ts-expect-error
  @inject('size') size!: string
  // @ts-expect-error
  @inject(Api) login!: Login
  // @ts-expect-error
  @inject(Login, 'size') wrongArgument!: Login
  // @ts-expect-error
  @inject(Login, 'stie') misspelledArgument!: Login

  // @ts-expect-error
  @each([{ n: 1 }, { n: 'two' }])
  type(_: Provided & { n: number }) {}

  // @ts-expect-error
  @each([row({ role: 'admn' }, {})])
  literal(_: { role: 'admin' | 'user' }) {}

  // @ts-expect-error
  @each(async () => [{ user: { ids: ['1'] } }])
  nested(_: { user: { ids: number[] } }) {}
}
