import { generateKeyPairSync } from 'node:crypto';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { dkimVerify } from 'mailauth';
import { expect, onTestFinished, test } from 'vitest';
import { certificates } from '../support/certificates.js';
import { createProject } from '../support/command.js';
import { relayAt, startTestDaemon } from '../support/daemon.js';
import { gate } from '../support/gate.js';
import { freePort } from '../support/ports.js';
import { type SmtpOptions, startSmtp } from '../support/smtp.js';

async function startRelay(options?: SmtpOptions) {
  const relay = await startSmtp(options);
  onTestFinished(() => relay.stop());
  return relay;
}

const hello = { to: 'ann@example.org', subject: 'Hello', text: 'Hi' };

test('each recipient is on its own: 4xx is retried under the same Message-ID, and 5xx is not', async () => {
  const asked: string[] = [];
  const relay = await startRelay({
    onRecipient(address) {
      asked.push(address);
      if (address.startsWith('gone')) return '550 5.1.1 No such user';
      return address.startsWith('busy') && asked.length < 5 ? '451 4.7.1 Later' : undefined;
    },
  });
  const yard = await startTestDaemon({ transport: relayAt(relay) });

  const { id, messageId } = await yard.daemon.send({
    ...hello,
    to: ['ann@example.org', 'gone@example.org', 'busy@example.org'],
  });
  const mail = await yard.mail(id);

  expect(asked).toEqual(['ann', 'gone', 'busy', 'busy', 'busy'].map((name) => `${name}@example.org`));
  expect(relay.received.map(({ to }) => to)).toEqual([['ann@example.org'], ['busy@example.org']]);
  expect(relay.received.every(({ raw }) => raw.includes(messageId))).toBe(true);
  expect(mail).toMatchObject({ state: 'sent', reason: expect.stringMatching(/^gone@example.org: 550/) });
  expect(mail.recipients.map(({ state }) => state)).toEqual(['sent', 'failed', 'sent']);
});

test('when all are refused at once, those refused for now are still retried', async () => {
  let tries = 0;
  const relay = await startRelay({
    onRecipient: (address) => (address.startsWith('gone') ? '550 No' : tries++ ? undefined : '451 Later'),
  });
  const yard = await startTestDaemon({ transport: relayAt(relay) });
  const { id } = await yard.daemon.send({ ...hello, to: ['gone@example.org', 'busy@bücher.example'] });
  expect((await yard.mail(id)).recipients.map(({ state }) => state)).toEqual(['failed', 'sent']);
});

test.each([
  ['554 5.7.1 Rejected', 'Rejected'],
  ['451 4.3.0 Later', 'Given up after sending.retryFor'],
])('mail answered with %s after the dot ends failed, with the answer', async (answer, reason) => {
  const relay = await startRelay({ onData: () => answer });
  const yard = await startTestDaemon({ transport: relayAt(relay), sending: { retryFor: '50ms' } });
  const { id } = await yard.daemon.send(hello);
  expect(await yard.mail(id)).toMatchObject({ state: 'failed', reason: expect.stringContaining(reason) });
});

test('a dead relay and then a wrong password delay mail, past retryFor too, and fail none', async () => {
  const port = await freePort();
  const auth = { user: 'postoffice', pass: 'the-password' };
  const yard = await startTestDaemon({ transport: { ...relayAt({ port }), auth }, sending: { retryFor: '1ms' } });
  const { id } = await yard.daemon.send(hello);
  const waiting = (reason: string) => ({ state: 'queued', reason: expect.stringContaining(reason) });
  await expect.poll(() => yard.store.mail.get(id), { interval: 5 }).toMatchObject(waiting('ECONNREFUSED'));

  const accepted = { ...auth, pass: 'another' };
  const relay = await startRelay({ port, auth: accepted });
  await expect.poll(() => yard.store.mail.get(id), { interval: 5 }).toMatchObject(waiting('Correct transport.auth'));

  accepted.pass = auth.pass;
  expect((await yard.mail(id)).state).toBe('sent');
  expect(relay.received).toHaveLength(1);
  expect(JSON.stringify(yard.logs)).not.toContain(auth.pass);
});

test.each(['implicit', 'starttls'] as const)('mail goes over %s TLS with a private CA', async (tls) => {
  const relay = await startRelay({ tls });
  const yard = await startTestDaemon({ transport: { ...relayAt(relay), tls, ca: certificates().ca } });
  expect((await yard.mail((await yard.daemon.send(hello)).id)).state).toBe('sent');
});

test.each([
  ['offers no STARTTLS', 'none'],
  ['has a certificate that is not trusted', 'starttls'],
] as const)('nothing goes to a relay that %s', async (_, tls) => {
  const relay = await startRelay({ tls });
  const yard = await startTestDaemon({ transport: { ...relayAt(relay), tls: undefined } });
  const { id } = await yard.daemon.send(hello);
  await expect
    .poll(() => yard.store.mail.get(id))
    .toMatchObject({ state: 'queued', reason: expect.stringMatching(/transport\.tls.*transport\.ca/) });
  expect(relay.received).toEqual([]);
});

test('sendAt holds a mail until its time, and holds up no other', async () => {
  const yard = await startTestDaemon();
  const tomorrow = await yard.daemon.send({ ...hello, sendAt: new Date(Date.now() + 86_400_000) });
  const sendAt = new Date(Date.now() + 500);
  const soon = await yard.mail((await yard.daemon.send({ ...hello, sendAt })).id);
  expect(soon.updatedAt).toBeGreaterThanOrEqual(sendAt.getTime());
  expect(await yard.store.mail.get(tomorrow.id)).toMatchObject({ state: 'queued', attempts: 0 });
});

/** Leaves a mail to Bob waiting behind one that the relay holds. */
async function behindSlowRelay() {
  const [slow, reached] = [gate(), gate()];
  const relay = await startRelay({ onData: () => Promise.resolve(reached.open()).then(() => slow.passed) });
  const yard = await startTestDaemon({
    transport: { ...relayAt(relay), connections: 1 },
    http: { port: 0, token: 'a-token-for-the-tests' },
  });
  const onTheWire = (await yard.daemon.send(hello)).id;
  const { id } = await yard.daemon.send({ ...hello, to: 'bob@example.org' });
  await reached.passed;
  return { relay, yard, id, onTheWire, letThrough: slow.open };
}

test('mail that waits behind a slow relay is not sent to an address that was suppressed meanwhile', async () => {
  const { relay, yard, id, letThrough } = await behindSlowRelay();
  await yard.store.of().suppressions.add('bob@example.org', 'Asked for no mail.');
  letThrough();
  expect(await yard.mail(id)).toMatchObject({ state: 'suppressed' });
  expect(relay.received.map(({ to }) => to)).toEqual([['ann@example.org']]);
});

test('mail that waits for a connection can be deleted, and mail on the wire cannot', async () => {
  const { relay, yard, id, onTheWire, letThrough } = await behindSlowRelay();
  const headers = { authorization: 'Bearer a-token-for-the-tests' };
  const remove = async (each: string) =>
    (await fetch(`${yard.daemon.url}/api/mail/${each}`, { method: 'DELETE', headers })).status;
  expect([await remove(id), await remove(onTheWire)]).toEqual([204, 409]);
  letThrough();
  await yard.mail((await yard.daemon.send({ ...hello, to: 'cy@example.org' })).id);
  expect(relay.received.flatMap(({ to }) => to)).toEqual(['ann@example.org', 'cy@example.org']);
});

test('the rate limit lets only so many through', async () => {
  const yard = await startTestDaemon({ transport: { type: 'preview', rateLimit: { max: 2, per: '1h' } } });
  for (let count = 0; count < 5; count++) await yard.daemon.send(hello);
  await expect.poll(async () => (await yard.store.mail.counts()).sent).toBe(2);
  await yard.daemon.stop();
  expect(await yard.store.mail.counts()).toMatchObject({ sent: 2, queued: 3 });
});

test('a DKIM signature verifies', async () => {
  const keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const privateKey = String(keys.privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const record = `v=DKIM1; k=rsa; p=${keys.publicKey.export({ type: 'spki', format: 'der' }).toString('base64')}`;
  const relay = await startRelay();
  const yard = await startTestDaemon({
    transport: relayAt(relay),
    dkim: { domain: 'example.com', selector: 'mail', privateKey },
  });

  await yard.mail(
    (await yard.daemon.send({ ...hello, subject: 'Żółw', text: 'One\n.\nTwo  \n', html: '<p>Żółw</p>' })).id,
  );

  const resolver = async (name: string) => (name === 'mail._domainkey.example.com' ? [[record]] : []);
  const { results } = await dkimVerify(relay.received[0]!.raw, { resolver });
  expect(results).toMatchObject([{ signingDomain: 'example.com', status: { result: 'pass' } }]);
});

test.each([
  [{ to: 'staging@example.com' }, ['staging@example.com'], ['sent', 'sent']],
  [{ allow: ['Example.com'] }, ['bo@example.com'], ['suppressed', 'sent']],
  [{ allow: ['example.com'], to: 'staging@example.com' }, ['staging@example.com', 'bo@example.com'], ['sent', 'sent']],
])('intercept %j keeps mail from customers', async (intercept, delivered, states) => {
  const relay = await startRelay();
  const yard = await startTestDaemon({ transport: relayAt(relay), intercept });
  const mail = await yard.mail(
    (await yard.daemon.send({ ...hello, to: 'ann@notexample.com', bcc: 'bo@example.com' })).id,
  );
  expect(relay.received.map(({ to }) => to)).toEqual([delivered]);
  expect(mail.recipients.map(({ state }) => state)).toEqual(states);
});

test('sendmail gets its recipients as arguments after --, and exit 75 only delays', async () => {
  const script =
    '#!/bin/sh\ncd "$(dirname "$0")"\n[ -e tried ] || { touch tried; exit 75; }\necho "$@" > args\ncat > mail\n';
  const { dir } = createProject({ sendmail: script });
  chmodSync(join(dir, 'sendmail'), 0o755);
  const yard = await startTestDaemon({ transport: { type: 'sendmail', path: join(dir, 'sendmail') } });

  const mail = await yard.mail((await yard.daemon.send({ ...hello, bcc: '-oQ$HOME@example.org' })).id);

  expect(mail).toMatchObject({ state: 'sent', attempts: 2 });
  expect(readFileSync(join(dir, 'args'), 'utf8')).toBe(
    '-i -f postoffice@example.com -- ann@example.org -oQ$HOME@example.org\n',
  );
  expect(readFileSync(join(dir, 'mail'), 'utf8')).toContain('Subject: Hello\n');
});

test('a refusal is not overlooked when the address had to be respelled for SMTP', async () => {
  const relay = await startRelay({ onRecipient: (address) => (address.startsWith('ok') ? undefined : '550 No') });
  const yard = await startTestDaemon({ transport: relayAt(relay) });
  const { id } = await yard.daemon.send({ ...hello, to: ['ok@example.org', 'taro.@example.org', '"ab"@example.org'] });
  expect((await yard.mail(id)).recipients.map(({ state }) => state)).toEqual(['sent', 'failed', 'failed']);
});
