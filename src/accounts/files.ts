import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { errorText, InputError } from '../base/errors.js';
import { pathFrom } from '../base/paths.js';
import { readTextFile } from '../base/text-file.js';
import { readServiceAccountKey } from '../oauth/service-account.js';
import type { AccountSettings } from './settings.js';

/** The keys that take PEM text or the path of a PEM file, each with a check that throws if the text is unusable. */
const pemKeys: Record<string, (pem: string) => unknown> = {
  ca: (pem) => new X509Certificate(pem),
  cert: (pem) => new X509Certificate(pem),
  key: createPrivateKey,
  privateKey: checkDkimKey,
};

const noFile = (key: string, form: string): InputError =>
  new InputError(key, `must be the ${form} text itself, since an account that is added at run time can name no file`);

/** Replaces the paths in one section with the text of their files. Without a `base`, a path is refused. */
export function readKeyFiles(name: string, given: object | undefined, base?: string): void {
  const section: Record<string, unknown> = Object(given);
  const { oauth2 } = Object(section.auth);
  if (oauth2?.key) {
    if (!base && !oauth2.key.trim().startsWith('{')) throw noFile(`${name}.auth.oauth2.key`, 'JSON');
    oauth2.key = readServiceAccountKey(`${name}.auth.oauth2.key`, oauth2.key, base ?? '');
  }
  for (const [key, check] of Object.entries(pemKeys)) {
    const value = section[key];
    if (typeof value === 'string') section[key] = readPem(`${name}.${key}`, value, base, check);
  }
}

/** Makes an account's paths absolute, and reads its keys and certificates. Throws an InputError that names the key. */
export function resolveFiles(
  { sources, transport, dkim }: Pick<AccountSettings, 'sources' | 'transport' | 'dkim'>,
  base?: string,
): void {
  for (const [name, source] of Object.entries(sources)) {
    if (base && source.type === 'maildir') source.path = pathFrom(base, source.path);
    readKeyFiles(`sources.${name}`, source, base);
  }
  if (base && transport?.type === 'sendmail' && transport.path?.includes('/'))
    transport.path = pathFrom(base, transport.path);
  readKeyFiles('transport', transport, base);
  readKeyFiles('dkim', dkim, base);
}

function readPem(key: string, value: string, base: string | undefined, check: (pem: string) => unknown): string {
  const isText = value.includes('-----BEGIN');
  if (!isText && !base) throw noFile(key, 'PEM');
  // The value stays out of the error: it may be a key that lost its first line.
  const file = base && !isText ? pathFrom(base, value) : undefined;
  if (file && !existsSync(file))
    throw new InputError(key, `is neither PEM text nor the path of a file. Paths are relative to ${base}.`);
  try {
    const pem = file ? readTextFile(file) : value.replaceAll('\\n', '\n');
    check(pem);
    return pem;
  } catch (error) {
    throw new InputError(key, `cannot be used (${errorText(error)}). Give it in PEM form, with no passphrase.`);
  }
}

/** nodemailer signs with RSA alone, and given any other key it silently sends unsigned. */
function checkDkimKey(pem: string): void {
  const { asymmetricKeyType, asymmetricKeyDetails } = createPrivateKey(pem);
  if (asymmetricKeyType !== 'rsa' || (asymmetricKeyDetails?.modulusLength ?? 0) < 1024) {
    throw new Error('DKIM needs an RSA key of at least 1024 bits; `openssl genrsa 2048` makes one');
  }
}
