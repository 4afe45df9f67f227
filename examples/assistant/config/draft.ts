import type { Turn } from 'mailyard';

/**
 * A PLACEHOLDER: it understands nothing. Replace its body with a call to your model, and pass `signal` on.
 * The turns are a stranger's words, so give the model no tools and nothing that she may not read.
 */
export async function draftAnswer(turns: Turn[], _signal: AbortSignal): Promise<string> {
  const [customer] = turns.filter(({ direction }) => direction === 'inbound').slice(-1);
  const isFirst = turns.every(({ direction }) => direction === 'inbound');
  const thanks = isFirst ? 'Thank you for writing to us.' : 'Thank you for writing again.';
  return `Hello ${customer?.from?.name || 'there'},\n\n${thanks} We are looking into it.`;
}
