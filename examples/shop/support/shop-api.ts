/** A client for the shop's HTTP API. */
import type { TestContext } from 'staf'

export interface Product {
  sku: string
  name: string
  price: number
  stock: number
}

export interface Cart {
  id: string
  items: { sku: string; quantity: number; price: number }[]
  total: number
}

export interface Order {
  id: string
  total: number
  status: 'placed' | 'paid' | 'refunded'
  placedAt: string
}

/** The shop understood the request and said no. Trying again would not help. */
export class Refusal extends Error {
  override name = 'Refusal'

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message)
  }
}

/** The shop, or something behind it, could not be reached. This says nothing about the feature under test. */
export class InfrastructureError extends Error {
  override name = 'InfrastructureError'
}

export class ShopApi {
  #calls = 0

  /** `traceId` starts each X-Request-Id, which ties a request to the attempt that sent it. */
  constructor(
    private readonly baseUrl: string,
    private readonly traceId: string,
    private readonly t: TestContext,
  ) {}

  get<T>(path: string): Promise<T> {
    return this.send('GET', path)
  }

  post<T>(path: string, body: object = {}): Promise<T> {
    return this.send('POST', path, body)
  }

  /** Call it before the thing is made, since the shop may make it and then lose its answer. */
  deleteAfterTest(name: string, path: string, body: object): void {
    // With no signal, since a test that timed out must clean up too.
    this.t.onCleanup(() => this.send('DELETE', path, body, null), { name })
  }

  async send<T>(method: string, path: string, body?: object, signal: AbortSignal | null = this.t.signal): Promise<T> {
    const response = await fetch(`${this.baseUrl}/api${path}`, {
      method,
      headers: { 'content-type': 'application/json', 'x-request-id': encodeURI(`${this.traceId}/${++this.#calls}`) },
      body: body && JSON.stringify(body),
      signal,
    }).catch((cause) => {
      signal?.throwIfAborted()
      throw new InfrastructureError(`${method} ${path} got no answer`, { cause })
    })
    if (response.ok) return response.json()
    const problem = `${method} ${path} answered ${response.status}: ${await response.text()}`
    throw [502, 503, 504].includes(response.status)
      ? new InfrastructureError(problem)
      : new Refusal(response.status, problem)
  }
}

/** The status with which the shop refuses a request, or undefined if it accepts it. */
export async function refusalOf(request: Promise<unknown>): Promise<number | undefined> {
  try {
    await request
  } catch (error) {
    if (error instanceof Refusal) return error.status
    throw error
  }
}
