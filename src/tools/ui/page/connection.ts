/** The page's calls to its server. Each carries the token from the page's address. */
import type { Actions, Update } from '../protocol'

const token = new URLSearchParams(location.search).get('token') ?? ''

export function serverAddress(path: string, query: Record<string, string> = {}): string {
  return `/${path}?${new URLSearchParams({ ...query, token })}`
}

/** Rejects with the server's own message. */
export async function ask<Name extends keyof Actions>(
  name: Name,
  request: Parameters<Actions[Name]>[0],
): Promise<ReturnType<Actions[Name]>> {
  // Under the page's own policy of no referrer, some browsers would send "null" as the origin.
  const body = JSON.stringify(request)
  const response = await fetch(serverAddress(name), { method: 'POST', body, referrerPolicy: 'origin' })
  if (!response.ok) throw new Error(await response.text())
  return response.json()
}

/** The browser connects again by itself, and the server then sends the whole state. */
export function followUpdates(onUpdate: (update: Update) => void, onLost: () => void): void {
  const source = new EventSource(serverAddress('updates'))
  source.addEventListener('message', ({ data }) => onUpdate(JSON.parse(data)))
  source.addEventListener('error', onLost)
}
