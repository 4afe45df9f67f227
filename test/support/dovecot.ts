import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, existsSync, mkdtempSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { ImapFlow } from 'imapflow';
import { certificates } from './certificates.js';
import { freePort } from './ports.js';
import { findProgram, startProgram } from './program.js';
import { removeDir, tempDir } from './temp.js';

/** `imap` and `pop3` are plain and offer STARTTLS; `imaps` and `pop3s` are implicit TLS. */
export type DovecotPorts = Record<'imap' | 'imaps' | 'pop3' | 'pop3s', number>;

export interface Listed {
  uid: number;
  flags: string[];
  raw: Buffer;
}

export interface TestDovecot {
  ports: DovecotPorts;
  /** Every user name logs in with this. */
  password: string;
  /** The PEM text of the CA to trust. */
  ca: string;
  dir: string;
  /** Puts a message into a user's folder (INBOX by default), as a delivery agent would. */
  deliver(user: string, raw: Buffer | string, options?: { folder?: string; seen?: boolean }): void;
  /** What a folder holds, changing nothing. */
  list(user: string, folder?: string): Promise<Listed[]>;
  /** Acts as another mail client, with INBOX selected. */
  withClient<Result>(user: string, act: (client: ImapFlow) => Promise<Result>): Promise<Result>;
  /** Gives INBOX a new UIDVALIDITY and numbers its mail anew, as a move to another server would. */
  renumber(user: string): void;
  /** Copies a user's mail, UIDs and all. The function that it returns puts the copy back, keeping the UIDVALIDITY. */
  backUp(user: string): () => void;
  log(): string;
  stop(): Promise<void>;
}

const password = 'secret';

interface DovecotOptions {
  /** Is added to the end of its configuration. */
  config?: string;
  /** Who owns the mail when root runs it. Each mailbox in IDLE takes one of that user's few inotify instances. */
  uid?: number;
}

/** A Dovecot with IMAP and POP3 on loopback. */
export async function startDovecot(options: DovecotOptions = {}): Promise<TestDovecot> {
  const dir = tempDir();
  const ports = { imap: await freePort(), imaps: await freePort(), pop3: await freePort(), pop3s: await freePort() };
  const owner = mailOwner(options.uid);
  let delivered = 0;
  let validity = 0;

  /** Dovecot may be making or opening the same path, so ours appears in one step, with its owner already set. */
  function place(draft: string, path: string): void {
    chownSync(draft, owner.uid, owner.gid);
    renameSync(draft, path);
  }

  function makeDir(path: string): void {
    try {
      if (!existsSync(path)) place(mkdtempSync(join(dir, 'draft-')), path);
    } catch (error) {
      if (!existsSync(path)) throw error;
    }
  }

  function writeOwned(path: string, content: Buffer | string): void {
    writeFileSync(join(dir, 'draft'), content);
    place(join(dir, 'draft'), path);
  }

  async function withClient<Result>(user: string, act: (client: ImapFlow) => Promise<Result>): Promise<Result> {
    const auth = { user, pass: password };
    const client = new ImapFlow({ host: '127.0.0.1', port: ports.imap, doSTARTTLS: false, auth, logger: false });
    client.on('error', () => {});
    try {
      await client.connect();
      await client.mailboxOpen('INBOX');
      return await act(client);
    } finally {
      client.close();
    }
  }

  chmodSync(dir, 0o755);
  makeDir(join(dir, 'mail'));
  const file = join(dir, 'dovecot.conf');
  writeFileSync(file, `${configuration(dir, ports, owner)}\n${options.config ?? ''}\n`);
  const server = await startProgram(findProgram('dovecot'), ['-F', '-c', file], () => greets(ports.imap));

  return {
    ports,
    password,
    ca: certificates().ca,
    dir,
    withClient,
    deliver(user, raw, { folder = 'INBOX', seen = false } = {}) {
      const home = join(dir, 'mail', user);
      const maildir = folder === 'INBOX' ? home : join(home, `.${folder}`);
      for (const path of [home, maildir, ...['cur', 'new', 'tmp'].map((name) => join(maildir, name))]) makeDir(path);
      // Dovecot numbers new files in the order of the time in their names.
      const name = `${Math.floor(Date.now() / 1000)}.M${++delivered}.test`;
      writeOwned(join(maildir, seen ? `cur/${name}:2,S` : `new/${name}`), raw);
    },
    list: (user, folder = 'INBOX') =>
      withClient(user, async (client) => {
        const { exists } = await client.mailboxOpen(folder, { readOnly: true });
        const messages = exists ? await client.fetchAll('1:*', { uid: true, flags: true, source: true }) : [];
        return messages.map(({ uid, flags = [], source }) => ({
          uid,
          flags: [...flags].filter((flag) => flag !== '\\Recent').sort(),
          raw: source!,
        }));
      }),
    renumber(user) {
      const home = join(dir, 'mail', user);
      for (const index of ['index', 'index.log', 'index.cache', 'list.index', 'list.index.log']) {
        removeDir(join(home, `dovecot.${index}`));
      }
      writeOwned(join(home, 'dovecot-uidlist'), `3 V${++validity} N1\n`);
    },
    backUp(user) {
      const home = join(dir, 'mail', user);
      const work = mkdtempSync(join(dir, 'backup-'));
      execFileSync('cp', ['-Rp', home, join(work, 'copy')]);
      return () => {
        renameSync(home, join(work, 'lost'));
        removeDir(home);
        renameSync(join(work, 'copy'), home);
      };
    },
    log: () => readFileSync(join(dir, 'dovecot.log'), 'utf8'),
    async stop() {
      await server.end('SIGKILL');
      removeDir(dir);
    },
  };
}

/** Dovecot opens its ports one by one, and greets only once all are open. */
function greets(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    socket.once('data', () => socket.destroy()).once('close', () => resolve(socket.bytesRead > 0));
  });
}

interface Owner {
  uid: number;
  gid: number;
}

function id(...args: string[]): string {
  return execFileSync('id', args, { encoding: 'utf8' }).trim();
}

function isRoot(): boolean {
  return process.getuid?.() === 0;
}

/** Dovecot refuses to keep mail as root. */
function mailOwner(uid?: number): Owner {
  if (uid && isRoot()) return { uid, gid: uid };
  const user = isRoot() ? ['nobody'] : [];
  return { uid: Number(id('-u', ...user)), gid: Number(id('-g', ...user)) };
}

function configuration(dir: string, ports: DovecotPorts, owner: Owner): string {
  const ownUser = `
default_login_user = ${id('-un')}
default_internal_user = ${id('-un')}
default_internal_group = ${id('-gn')}`;
  const login = (protocol: 'imap' | 'pop3') => `
service ${protocol}-login {
  chroot =
  inet_listener ${protocol} {
    port = ${ports[protocol]}
  }
  inet_listener ${protocol}s {
    port = ${ports[`${protocol}s`]}
  }
}`;
  return `
base_dir = ${dir}/run
state_dir = ${dir}/state
log_path = ${dir}/dovecot.log
protocols = imap pop3
listen = 127.0.0.1
ssl = yes
ssl_cert = <${certificates().certFile}
ssl_key = <${certificates().keyFile}
disable_plaintext_auth = no
auth_mechanisms = plain login
auth_failure_delay = 0
first_valid_uid = 1
first_valid_gid = 0
mail_location = maildir:${dir}/mail/%n
mail_fsync = never
mail_max_userip_connections = 1000
default_process_limit = 250
default_client_limit = 1000
${isRoot() ? '' : ownUser}
passdb {
  driver = static
  args = password=${password} nodelay=y
}
userdb {
  driver = static
  args = uid=${owner.uid} gid=${owner.gid} home=${dir}/mail/%n
}
${login('imap')}
${login('pop3')}
service anvil {
  chroot =
  # Without this, one wrong password slows every later login.
  unix_listener anvil-auth-penalty {
    mode = 0
  }
}`;
}
