import type { Message } from './message.js';

/** The message ids in a header, each in angle brackets, whether or not the sender wrote them. */
export function parseMessageIds(text = ''): string[] {
  const bracketed = text.match(/<[^<>]+>/g);
  if (bracketed) return bracketed.map((id) => id.replace(/\s+/g, '')).filter((id) => id !== '<>');
  const words = text.split(/[\s,<>]+/).filter(Boolean);
  return words.filter((word) => words.length === 1 || word.includes('@')).map((word) => `<${word}>`);
}

/** The Message-IDs that a message refers to. */
export const ancestorsOf = ({ references, inReplyTo }: Message): string[] => [
  ...references,
  ...(inReplyTo ? [inReplyTo] : []),
];
