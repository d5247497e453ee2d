/** The stored form of a history table. Every later release must read version 1. */
import { crc32 } from 'node:zlib'
import { HistoryTable, type Setbacks, SLOT_SIZE } from './history-table'

export const HISTORY_VERSION = 1

interface Stored {
  version: number
  ids: string[]
  /** One slot for each id, in base64. */
  slots: string
  /** The CRC-32 of the slots, in which damage would not otherwise show. */
  check: number
  setbacks: [string, Setbacks][]
  errors: string[]
  unfinished: [string, string][]
}

type Parsed = { state: 'read'; table: HistoryTable } | { state: 'newer'; version: number } | { state: 'damaged' }

export function parseHistory(text: string): Parsed {
  try {
    const stored: Stored = JSON.parse(text)
    const { version } = stored
    if (Number.isInteger(version) && version > HISTORY_VERSION) return { state: 'newer', version }
    const slots = Buffer.from(stored.slots, 'base64')
    if (version !== HISTORY_VERSION || !isWhole(stored, slots)) return { state: 'damaged' }
    const table = new HistoryTable(stored.ids, slots)
    table.setbacks = new Map(stored.setbacks)
    table.errors = stored.errors
    table.unfinished = new Map(stored.unfinished)
    return { state: 'read', table }
  } catch {
    return { state: 'damaged' }
  }
}

/** A multiple of 3, so that the pieces' base64 joins with no padding. */
const PIECE = 3 * 16_384

/** In pieces, since the whole text of a large history would be a run's peak of memory. */
export function* formatHistory(table: HistoryTable): Generator<string> {
  const slots = table.packed()
  const rest: Omit<Stored, 'slots'> = {
    version: HISTORY_VERSION,
    ids: [...table.slots.keys()],
    setbacks: [...table.setbacks],
    errors: table.errors,
    unfinished: [...table.unfinished],
    check: crc32(slots),
  }
  // Base64 needs no escapes, and looking for them would take longer than all the rest.
  yield JSON.stringify(rest).slice(0, -1)
  yield ',"slots":"'
  for (let from = 0; from < slots.length; from += PIECE) yield slots.toString('base64', from, from + PIECE)
  yield '"}\n'
}

function isWhole({ ids, check, setbacks, errors, unfinished }: Stored, slots: Buffer): boolean {
  const isText = (value: unknown): boolean => typeof value === 'string'
  return (
    slots.length === ids.length * SLOT_SIZE &&
    crc32(slots) === check &&
    [ids, errors, unfinished.flat()].every((list) => list.every(isText)) &&
    setbacks.every(([, each]) => each.lost.every(Number.isFinite) && each.errors.every(Number.isInteger))
  )
}
