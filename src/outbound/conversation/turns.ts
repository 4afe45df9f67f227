import { canonical } from '../../base/address.js';
import type { Message } from '../../message/message.js';
import { ancestorsOf } from '../../message/message-ids.js';
import { visibleCharacters } from '../../message/visible/characters.js';
import { visibleReply } from '../../message/visible/index.js';
import type { Turn } from '../../routing/mail.js';
import type { StoredTurn } from '../../store/conversations.js';
import { type AnyRecord, isScheduled, type MessageRecord } from '../../store/records/record.js';
import { isOwnMail } from '../../threads/own-mail.js';
import { writerOf } from '../../threads/people.js';
import { correspondentOf } from '../compose/cause.js';
import { whyNotByHand } from './by-hand.js';
import { maxTurns, messageIdsOf, type Reader, readTurn } from './reader.js';

/** A turn, with what was made of it while its message was decoded. */
interface Read<Shown> {
  record: AnyRecord;
  ancestors: string[];
  shown: Shown;
}

/** Whether a record has been said to anyone, or is about to be. A draft, a reminder and held spam have not. */
function isSaid({ record, isUnverified }: StoredTurn): boolean {
  if (record.type === 'message') return !isUnverified && !record.spam?.held;
  return record.state === 'sent' || record.state === 'bounced' || (record.state === 'queued' && !isScheduled(record));
}

/** The Sent folder and the inbox are fetched apart, so an answer may be stored before the message that it answers. */
function inOrder<Shown>(turns: Read<Shown>[]): Read<Shown>[] {
  const [placed, visited] = [[] as Read<Shown>[], new Set<Read<Shown>>()];
  function place(turn: Read<Shown>): void {
    if (visited.has(turn)) return;
    visited.add(turn);
    for (const other of turns) if (messageIdsOf(other.record).some((id) => turn.ancestors.includes(id))) place(other);
    placed.push(turn);
  }
  turns.forEach(place);
  return placed;
}

/**
 * Reads the conversation of a message, oldest first. It has what the message's author wrote or was sent, and what the
 * message refers to. So it leaves out what was said about her, as in a request for approval, and an answer that is
 * written from it cannot repeat that to her. `show` makes the result for each turn, whose message is then dropped.
 */
export async function readConversation<Shown>(
  own: MessageRecord,
  reader: Reader,
  show: (record: AnyRecord, message: Message) => Shown,
): Promise<Shown[]> {
  const { store, account } = reader;
  const [{ turns }, ownMessage] = await Promise.all([
    store.conversations.turnsOf(own, maxTurns),
    readTurn(own, reader),
  ]);
  if (!ownMessage) return [];
  const person = canonical(
    correspondentOf({ message: ownMessage, sentByHand: own.sentByHand }, account)?.address ?? '',
  );
  const referred = ancestorsOf(ownMessage);

  async function belongs(record: AnyRecord, message: Message): Promise<boolean> {
    const people = [writerOf(message, account), ...message.to, ...message.cc];
    const isHers = people.some((each) => each && canonical(each.address) === person);
    if (!isHers && !messageIdsOf(record).some((id) => referred.includes(id))) return false;
    if (record.type === 'mail') return true;
    if (record.sentByHand) return !(await whyNotByHand(record, message, turns, reader));
    return message.kind === 'normal' && !isOwnMail(message, [], account.address);
  }

  const read: Read<Shown>[] = [];
  const copies = new Set([own.fingerprint]);
  const listed = turns.some(({ record }) => record.id === own.id) ? turns : [{ record: own, order: 0 }, ...turns];
  for (const turn of listed) {
    const { record } = turn;
    const isOwn = record.id === own.id;
    if (!isOwn && (!isSaid(turn) || (record.type === 'message' && copies.has(record.fingerprint)))) continue;
    if (record.type === 'message') copies.add(record.fingerprint);
    const message = isOwn ? ownMessage : await readTurn(record, reader);
    if (message && (isOwn || (await belongs(record, message))))
      read.push({ record, ancestors: ancestorsOf(message), shown: show(record, message) });
  }
  return inOrder(read).map(({ shown }) => shown);
}

/** A turn has only what a person would see of its message, since it is often given to a language model. */
export function turnOf(record: AnyRecord, message: Message, { account }: Pick<Reader, 'account'>): Turn {
  const writer = writerOf(message, account);
  return {
    id: record.id,
    direction: record.type === 'mail' || record.sentByHand ? 'outbound' : 'inbound',
    from: writer && { name: visibleCharacters(writer.name), address: visibleCharacters(writer.address) },
    date: message.date ?? new Date(record.createdAt),
    text: visibleReply(message),
    attachments: message.attachments.map(({ content: _content, ...facts }) => ({
      ...facts,
      filename: visibleCharacters(facts.filename),
    })),
  };
}

export const conversationOf = (record: MessageRecord, reader: Reader): Promise<Turn[]> =>
  readConversation(record, reader, (turn, message) => turnOf(turn, message, reader));
