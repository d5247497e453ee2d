/** Encrypts the messages of a run that has secrets, with a key that only its coordinator and one worker can derive. */
import crypto from 'node:crypto'

export interface Cipher {
  encrypt(text: string): string
  decrypt(text: string): string
}

export const NO_CIPHER: Cipher = { encrypt: (text) => text, decrypt: (text) => text }

const IV_BYTES = 12
const TAG_BYTES = 16

/** Made anew for each run, and never stored. X25519 gives the shared key, and AES-256-GCM encrypts. */
export class KeyPair {
  private readonly keys = crypto.generateKeyPairSync('x25519')
  readonly publicKey = this.keys.publicKey.export({ type: 'spki', format: 'pem' }) as string

  cipherFor(otherPublicKey: string): Cipher {
    const shared = crypto.diffieHellman({
      privateKey: this.keys.privateKey,
      publicKey: crypto.createPublicKey(otherPublicKey),
    })
    const key = crypto.createHash('sha256').update(shared).digest()
    return {
      encrypt(text) {
        const iv = crypto.randomBytes(IV_BYTES)
        const cipher = crypto.createCipheriv('aes-256-gcm', key, iv)
        return Buffer.concat([iv, cipher.update(text, 'utf8'), cipher.final(), cipher.getAuthTag()]).toString('base64')
      },
      decrypt(text) {
        const bytes = Buffer.from(text, 'base64')
        const decipher = crypto.createDecipheriv('aes-256-gcm', key, bytes.subarray(0, IV_BYTES))
        decipher.setAuthTag(bytes.subarray(-TAG_BYTES))
        return Buffer.concat([decipher.update(bytes.subarray(IV_BYTES, -TAG_BYTES)), decipher.final()]).toString()
      },
    }
  }
}
