import type { Attachment, Forwarded, Message } from './message.js';

/** A Message as JSON carries it: dates in ISO 8601, attachments in base64, and no `raw`. */
export interface MessageJson extends Omit<Message, 'date' | 'forwarded' | 'attachments' | 'raw'> {
  date?: string;
  forwarded?: Omit<Forwarded, 'date'> & { date?: string };
  attachments: (Omit<Attachment, 'content'> & { content: string })[];
}

export function messageJson({ raw: _raw, ...message }: Message): MessageJson {
  return {
    ...message,
    date: message.date?.toISOString(),
    forwarded: message.forwarded && { ...message.forwarded, date: message.forwarded.date?.toISOString() },
    attachments: message.attachments.map((file) => ({ ...file, content: file.content.toString('base64') })),
  };
}
