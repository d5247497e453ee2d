/** A refusal, with the status that the server sends for it. */
export class HttpError extends Error {
  constructor(status, message) {
    super(message)
    this.status = status
  }
}
