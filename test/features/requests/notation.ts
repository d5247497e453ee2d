/** Reads `/a 200, /b ECONNRESET 900`: each request's path, answer and, if not 10 ms, its duration. They follow one another. */
export function requestsOf(text: string, from = 0) {
  let at = from
  return text
    .split(', ')
    .filter(Boolean)
    .map((request) => {
      const [path, answer, duration = 10] = request.split(' ')
      const startedAt = new Date(at).toISOString()
      at += Number(duration)
      const ending = Number(answer) ? { status: Number(answer) } : { error: answer }
      return {
        method: 'GET',
        url: path.startsWith('/') ? `http://shop.test${path}` : path,
        ...ending,
        startedAt,
        duration: Number(duration),
      }
    })
}
