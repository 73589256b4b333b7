import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'hex') : part)))
  const { length } = body
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255]
  return Buffer.concat([Buffer.from([tag, ...size]), body])
}
const sequence = (...parts) => der(0x30, ...parts)

const ECDSA_WITH_SHA256 = sequence('06082a8648ce3d040302')
const COMMON_NAME = '0603550403'
const FOR_LOOPBACK = sequence('0603551d11', der(0x04, sequence(der(0x87, '7f000001'))))

/** Writes a new self-signed certificate for 127.0.0.1. Node can make none itself, and the tests need no openssl. */
export function writeCertificate(folder) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const name = sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, Buffer.from(randomBytes(8).toString('hex'))))))
  const validity = sequence(der(0x17, Buffer.from('200101000000Z')), der(0x18, Buffer.from('99991231235959Z')))
  const spki = publicKey.export({ type: 'spki', format: 'der' })
  const extensions = der(0xa3, sequence(FOR_LOOPBACK))
  const signed = sequence(der(0xa0, '020102'), '020101', ECDSA_WITH_SHA256, name, validity, name, spki, extensions)
  const whole = sequence(signed, ECDSA_WITH_SHA256, der(0x03, '00', sign('sha256', signed, privateKey)))
  const pem = new X509Certificate(whole).toString()
  const files = { cert_file: join(folder, 'cert.pem'), key_file: join(folder, 'key.pem') }
  writeFileSync(files.cert_file, pem)
  writeFileSync(files.key_file, privateKey.export({ type: 'pkcs8', format: 'pem' }))
  return { files, pem }
}
