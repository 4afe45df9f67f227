import { createHash } from 'node:crypto';
import iconv from 'iconv-lite';
import { encode, wrap } from 'nodemailer/lib/qp';
import { decodeMessage } from '../dist/message/decode.js';
import type { Received } from '../test/support/smtp.js';

const opening = (number: number): string => `Message ${number}: zażółć gęślą jaźń, please.`;
const sentence = 'The figures for last week are in, and they look much as we thought they would. ';
const row = `<tr><td style="padding:8px;color:#333;font-family:Arial"><a href="https://example.com/item">Item</a> ${sentence}</td></tr>\r\n`;

function textPart(type: string, charset: string, text: string): string {
  const body = wrap(encode(iconv.encode(text, charset)), 76);
  return `Content-Type: text/${type}; charset=${charset}\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n${body}`;
}

function multipart(type: string, parts: string[]): string {
  const body = parts.map((part) => `--${type}\r\n${part}\r\n`).join('');
  return `Content-Type: multipart/${type}; boundary=${type}\r\n\r\n${body}--${type}--\r\n`;
}

const file = createHash('shake256', { outputLength: 200_000 }).digest('base64').replace(/.{76}/g, '$&\r\n');
const attachment = `Content-Type: application/pdf\r\nContent-Disposition: attachment; filename=report.pdf\r\nContent-Transfer-Encoding: base64\r\n\r\n${file}`;

/** Of ten messages, seven are short replies, two have 60 KB of HTML, and one has a 200 KB file. A third are ISO-8859-2. */
export function message(number: number): string {
  const charset = number % 3 === 0 ? 'iso-8859-2' : 'utf-8';
  const quote = `On Monday, Postoffice <postoffice@example.com> wrote:\r\n${`> ${sentence}\r\n`.repeat(6)}`;
  const rows = [7, 8].includes(number % 10) ? `<table>${row.repeat(60_000 / row.length)}</table>` : '';
  const body = multipart('alternative', [
    textPart('plain', charset, `${opening(number)}\r\n\r\n${quote}`),
    textPart('html', charset, `<p>${opening(number)}</p>${rows}<blockquote>${sentence.repeat(6)}</blockquote>`),
  ]);
  return [
    'Received: from mail.example.org by mx.example.com with ESMTPS; Mon, 14 Sep 2026 09:12:01 +0200',
    `From: Sender ${number} <sender${number}@example.org>`,
    `To: postoffice+f-${number}-t-9-m-4a@example.com`,
    `Subject: Re: Weekly figures ${number}`,
    'Date: Mon, 14 Sep 2026 09:12:00 +0200',
    `Message-ID: <${number}@example.org>`,
    'MIME-Version: 1.0',
    number % 10 === 9 ? multipart('mixed', [body, attachment]) : body,
  ].join('\r\n');
}

/** Throws unless each of the first `count` messages got exactly one reply, threaded and with the right words. */
export async function checkReplies(replies: Received[], count: number): Promise<void> {
  const unanswered = new Set(Array.from({ length: count }, (_, number) => number));
  for (const { to, raw } of replies) {
    const number = Number(/\d+/.exec(to.join())?.[0]);
    const { text, inReplyTo } = await decodeMessage(raw);
    const isRight = text.startsWith(`${number}/9/4a ${opening(number)}`) && inReplyTo === `<${number}@example.org>`;
    if (!isRight || !unanswered.delete(number)) throw new Error(`A wrong or repeated reply to ${to}:\n${raw}`);
  }
  if (unanswered.size > 0) throw new Error(`${unanswered.size} messages got no reply.`);
}

/** Throws unless each of the first `count` messages was posted exactly once, either byte for byte or decoded as JSON. */
export function checkPosts(posts: Buffer[], count: number): void {
  const missing = new Set(Array.from({ length: count }, (_, number) => number));
  for (const post of posts.map(String)) {
    const number = Number(/sender(\d+)@/.exec(post)?.[1]);
    const isRight = post.startsWith('{')
      ? JSON.parse(post).message.text.startsWith(opening(number))
      : post === message(number);
    if (!isRight || !missing.delete(number)) throw new Error(`A wrong or repeated post:\n${post.slice(0, 2000)}`);
  }
  if (missing.size > 0) throw new Error(`${missing.size} messages were not posted.`);
}
