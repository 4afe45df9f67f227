import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from './program.js';
import { tempDir } from './temp.js';

/** PEM texts, and the files that hold them. */
export interface Certificates {
  ca: string;
  cert: string;
  key: string;
  caFile: string;
  certFile: string;
  keyFile: string;
}

const opensslConfig = `
[req]
distinguished_name = name
[name]
[ca]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign
[server]
subjectAltName = IP:127.0.0.1
extendedKeyUsage = serverAuth, clientAuth
`;

let made: Certificates | undefined;

/** A throwaway CA and its certificate for 127.0.0.1, the same for every caller in a test file. */
export function certificates(): Certificates {
  if (!made || !existsSync(made.caFile)) made = make(tempDir());
  return made;
}

function make(dir: string): Certificates {
  const openssl = (args: string) => execFileSync(findProgram('openssl'), args.split(' '), { cwd: dir, stdio: 'pipe' });
  writeFileSync(join(dir, 'openssl.cnf'), opensslConfig);
  openssl('ecparam -name prime256v1 -genkey -noout -out ca.key');
  openssl('ecparam -name prime256v1 -genkey -noout -out key.pem');
  openssl('req -config openssl.cnf -x509 -extensions ca -sha256 -days 7 -key ca.key -subj /CN=Test-CA -out ca.pem');
  openssl('req -config openssl.cnf -new -key key.pem -subj /CN=127.0.0.1 -out request.pem');
  openssl(
    'x509 -req -in request.pem -CA ca.pem -CAkey ca.key -set_serial 1 -sha256 -days 7 ' +
      '-extfile openssl.cnf -extensions server -out cert.pem',
  );
  const files = { caFile: join(dir, 'ca.pem'), certFile: join(dir, 'cert.pem'), keyFile: join(dir, 'key.pem') };
  const read = (file: string) => readFileSync(file, 'utf8');
  return { ...files, ca: read(files.caFile), cert: read(files.certFile), key: read(files.keyFile) };
}
