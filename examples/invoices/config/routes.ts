import { mkdir, writeFile } from 'node:fs/promises';
import { decode, defineRoutes, type Message } from 'mailyard';

/** The invoice of a forward as an attachment is inside the attached message. */
async function pdfIn({ attachments }: Message): Promise<Buffer | undefined> {
  const attached = attachments.find(({ contentType }) => contentType === 'message/rfc822');
  const files = attached ? [...attachments, ...(await decode(attached.content)).attachments] : attachments;
  return files.find(({ contentType }) => contentType === 'application/pdf')?.content;
}

/** Stands in for your bookkeeping. A handler may run twice after a crash, and its `id` makes that harmless. */
async function book(id: string, supplier: string, pdf: Buffer): Promise<void> {
  await mkdir('data/invoices', { recursive: true });
  await writeFile(`data/invoices/${id}.pdf`, pdf);
  await writeFile(`data/invoices/${id}.json`, JSON.stringify({ supplier }));
}

export default defineRoutes((on) => {
  on.default().handle(async ({ id, message, mailbox, reply }) => {
    const supplier = (message.forwarded?.from ?? message.from)?.address;
    const pdf = await pdfIn(message);
    if (!supplier || !pdf) {
      mailbox.flag('\\Flagged');
      mailbox.move('Needs a look');
      return;
    }
    await book(id, supplier, pdf);
    mailbox.move('Booked');
    if (message.forwarded) reply({ text: `The invoice from ${supplier} is booked.` });
  });
});
