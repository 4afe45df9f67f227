import { generateKeyPairSync } from 'node:crypto';
import { dkimSign } from 'mailauth/lib/dkim/sign.js';
import { pino } from 'pino';
import { authenticationScreen } from '../../../../src/inbound/screens/authentication/screen.js';
import { authentication, type Resolver } from '../../../../src/inbound/screens/authentication/settings.js';
import { decodeMessage } from '../../../../src/message/decode.js';
import { recordArrival } from '../../../../src/sources/accept.js';

const keys = { rsa: generateKeyPairSync('rsa', { modulusLength: 1024 }), ed25519: generateKeyPairSync('ed25519') };

/** Signs with the selector `rsa` or `ed25519`, whose keys `zone` publishes for every domain. */
export async function signed(
  raw: string,
  signingDomain = 'example.org',
  { selector = 'rsa' as keyof typeof keys, algorithm = `${selector}-sha256`, maxBodyLength = 0, ...options } = {},
): Promise<string> {
  const privateKey = keys[selector].privateKey.export({ type: 'pkcs8', format: 'pem' });
  const signature = { signingDomain, selector, privateKey, algorithm, ...(maxBodyLength && { maxBodyLength }) };
  // Without a time, mailauth reads the clock once for what it signs and again for what it writes, and they may differ.
  const signTime = new Date();
  const { signatures, errors } = await dkimSign(raw, { signTime, ...options, signatureData: [signature] } as never);
  if (errors.length > 0) throw errors[0];
  return signatures + raw;
}

/** A resolver. A record is its text, or the code of the error that looking it up gives. */
export function zone(records: Record<string, string> = {}) {
  const asked: string[] = [];
  const resolver: Resolver = async (name) => {
    asked.push(name);
    const selector = /^(rsa|ed25519)\._domainkey\./.exec(name)?.[1] as keyof typeof keys | undefined;
    const der = selector && keys[selector].publicKey.export({ type: 'spki', format: 'der' });
    const key = der && `v=DKIM1; k=${selector}; p=${der.subarray(selector === 'rsa' ? 0 : -32).toString('base64')}`;
    const record = records[name] ?? key ?? 'ENOTFOUND';
    if (/^E[A-Z]+$/.test(record)) throw Object.assign(new Error(record), { code: record });
    return [[record.slice(0, 5), record.slice(5)]];
  };
  return { resolver, asked };
}

/** What the screen makes of a message from the source `inbox`, given three attempts. */
export async function authOf(raw: string, settings: object = {}, record: object = {}, timeout = 60_000) {
  const checked = authentication.parse({ resolver: zone().resolver, ...settings });
  const message = await decodeMessage(Buffer.from(raw));
  const arrived = { ...recordArrival('inbox', { raw: message.raw }), ...record };
  await authenticationScreen(checked, { attempts: 3, timeout })(message, arrived, pino({ level: 'silent' }));
  return message.auth;
}
