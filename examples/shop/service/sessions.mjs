/** Signs people in with a cookie. There are two users, `customer` and `manager`, each with the password `USER-password`. */
import { randomUUID } from 'node:crypto'
import { HttpError } from './http-error.mjs'

const users = new Map()

export function signIn(user, password, response) {
  if (!['customer', 'manager'].includes(user) || password !== `${user}-password`) {
    throw new HttpError(401, 'wrong user or password')
  }
  const session = randomUUID()
  users.set(session, user)
  response.setHeader('set-cookie', `session=${session}; Path=/; HttpOnly; SameSite=Strict`)
  return { user }
}

export function currentUser(request) {
  const user = users.get(/(?:^|; )session=([\w-]+)/.exec(request.headers.cookie ?? '')?.[1])
  if (!user) throw new HttpError(401, 'not signed in')
  return user
}

export function requireManager(request) {
  if (currentUser(request) !== 'manager') throw new HttpError(403, 'for managers only')
}
