import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { access, constants, stat } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { canonical, wireAddress } from '../../base/address.js';
import { withLfEndings } from '../../base/bytes.js';
import { errorText } from '../../base/errors.js';
import { findProgram } from '../../base/processes.js';
import type { SendmailSettings } from './settings.js';
import { type FaultKind, type Transport, TransportError } from './transport.js';

/** EX_DATAERR, EX_NOUSER and EX_NOHOST blame the mail. Any other failure is the program's, and only delays it. */
const permanentExits = new Set([65, 67, 68]);

const unrunnable = new Set(['ENOENT', 'EACCES']);

const timeout = 5 * 60_000;

/**
 * nodemailer's own sendmail transport hides the exit code, and only that code distinguishes a bad mail from a temporary
 * failure.
 */
export function sendmailTransport({ path = 'sendmail' }: SendmailSettings): Transport {
  const program = path.includes('/') ? path : (findProgram([path]) ?? `/usr/sbin/${path}`);
  const fault = (problem: string, kind: FaultKind): Error =>
    new TransportError(`${program} took no mail: ${problem}.`, { kind, hint: 'Check it, or transport.path.' });

  const closing = new AbortController();
  const { signal } = closing;

  return {
    concurrency: 4,

    async send({ from, to, raw: unsigned, sign }) {
      const raw = sign ? await sign(unsigned) : unsigned;
      const child = spawn(program, ['-i', '-f', wireAddress(from), '--', ...to.map(wireAddress)], {
        stdio: ['pipe', 'ignore', 'pipe'],
        signal,
        timeout,
      });
      child.stdin.on('error', () => {}).end(withLfEndings(raw));
      const [[code, killedBy], complaint] = await Promise.all([once(child, 'close'), text(child.stderr)]).catch(
        (error) => Promise.reject(fault(errorText(error), unrunnable.has(error.code) ? 'settings' : 'unclear')),
      );
      if (code === 0) return { refusals: new Map(), response: 'Handed to sendmail.' };
      const response = `it ended with ${code ?? killedBy} ${complaint.slice(0, 500)}`.trim();
      if (!permanentExits.has(code)) throw fault(response, 'unclear');
      return {
        refusals: new Map(
          to.map((address) => [canonical(address), { permanent: true, response: `sendmail: ${response}` }]),
        ),
      };
    },

    async check() {
      await access(program, constants.X_OK).catch((error) => Promise.reject(fault(errorText(error), 'settings')));
      if (!(await stat(program)).isFile()) throw fault('it is not a file', 'settings');
      return { done: `${program} is there and executable; it was not run` };
    },

    close: () => closing.abort(),
  };
}
