import { types } from 'node:util';
import { ConfigError } from '../base/errors.js';
import { truncate } from '../base/text.js';
import type { Message, MessageKind } from '../message/message.js';
import type { SenderRole, Thread } from '../threads/thread.js';
import type { Patterns } from './params.js';
import { addressMatcher, type Matcher, type Params, recipientForms, textMatcher, wholeMatcher } from './pattern.js';

/** All that routing may know about a message. */
export interface Facts {
  message: Message;
  source: string;
  /** The id of the account that it came to. */
  account: string;
  /** The addresses that `to` may match, best first. */
  recipients: string[];
  tagSeparator: string;
  /** Set when a colleague sent the message, which only `on.sentByHand()` takes. */
  sentByHand?: boolean;
  /** The thread whose live token the message carries. */
  thread?: Thread;
  senderRole?: SenderRole;
  /** Why the message's thread token was refused. */
  threadRefusal?: string;
}

/** What a condition that holds hands to the handler. */
export interface Found {
  params?: Params;
  captures?: string[];
  /** The recipient that `to` matched. */
  address?: string;
  /** The pattern spells out that recipient's mailbox, as 'support@' does and '%name%@' does not. */
  isNamed?: boolean;
  thread?: Thread;
}

export interface Condition {
  /** How the condition reads in a route's name. */
  label: string;
  /** True for `to`, the condition that chooses a recipient. */
  choosesRecipient?: boolean;
  /** True when the condition accepts a follow-up that carries no token. */
  takesFollowUps?: boolean;
  /** The ids that `account` spells out, as opposed to its patterns. */
  accountIds?: string[];
  test(facts: Facts): Found | undefined | Promise<Found | undefined>;
  /** Says why the condition does not hold for this message. */
  explain(facts: Facts): string;
}

type Test = (input: string, forms?: string[]) => Found | undefined;

function compile(pattern: string | RegExp, matcherFor: (text: string) => Matcher): Test {
  if (types.isRegExp(pattern)) {
    // With the g or y flag a RegExp would carry its position from one message to the next.
    const stateless = new RegExp(pattern, pattern.flags.replace(/[gy]/g, ''));
    return (input) => {
      const match = stateless.exec(input);
      return match ? { params: { ...match.groups }, captures: match.slice(1).map((group) => group ?? '') } : undefined;
    };
  }
  if (typeof pattern !== 'string' || pattern === '') {
    throw new ConfigError(
      `A condition was given ${JSON.stringify(pattern)}. Give a pattern, a RegExp or a list of them.`,
    );
  }
  const matcher = matcherFor(pattern);
  return (input, forms = [input]) => {
    const params = forms.map(matcher).find(Boolean);
    return params && { params };
  };
}

interface Field {
  inputs(facts: Facts): string[];
  matcherFor(text: string): Matcher;
  tagged?: boolean;
}

/** Ids that differ only in case are two accounts, so an id is compared exactly. */
const idMatcher = (text: string): Matcher =>
  text.includes('%') ? wholeMatcher(text) : (id) => (id === text ? {} : undefined);

const fields = {
  to: { inputs: (facts) => facts.recipients, matcherFor: addressMatcher, tagged: true },
  cc: { inputs: ({ message }) => message.cc.map(({ address }) => address), matcherFor: addressMatcher, tagged: true },
  from: { inputs: ({ message }) => (message.from ? [message.from.address] : []), matcherFor: addressMatcher },
  subject: { inputs: ({ message }) => [message.subject], matcherFor: textMatcher },
  body: { inputs: ({ message }) => [message.text], matcherFor: textMatcher },
  source: { inputs: ({ source }) => [source], matcherFor: wholeMatcher },
  account: { inputs: ({ account }) => [account], matcherFor: idMatcher },
} satisfies Record<string, Field>;

/** Whether a pattern spells out the part before its `@`. Any other pattern may match a colleague's address too. */
const namesMailbox = (pattern: unknown): boolean => typeof pattern === 'string' && /^\s*[^%@\s][^%@]*@/.test(pattern);

function patternCondition(name: string, field: Field, patterns: Patterns): Condition {
  const list: (string | RegExp)[] = [patterns].flat();
  const tests = list.map((pattern) => compile(pattern, field.matcherFor));
  const label = `${name} ${list.join(' or ')}`;
  return {
    label,
    choosesRecipient: name === 'to',
    test(facts) {
      for (const input of field.inputs(facts)) {
        const forms = field.tagged ? recipientForms(input, facts.tagSeparator) : undefined;
        for (const [index, test] of tests.entries()) {
          const found = test(input, forms);
          if (found) return name === 'to' ? { address: input, isNamed: namesMailbox(list[index]), ...found } : found;
        }
      }
      return undefined;
    },
    explain(facts) {
      const inputs = field.inputs(facts).slice(0, 5);
      const shown = inputs.map((input) => JSON.stringify(truncate(input, 160)));
      return inputs.length > 0 ? `${label} does not match ${shown.join(', ')}` : `the message has no ${name}`;
    },
  };
}

export function fieldCondition(name: keyof typeof fields, patterns: Patterns): Condition {
  return patternCondition(name, fields[name], patterns);
}

export function accountCondition(patterns: Patterns): Condition {
  const accountIds = [patterns]
    .flat()
    .filter((each): each is string => typeof each === 'string' && !each.includes('%'));
  return { ...fieldCondition('account', patterns), accountIds };
}

export function headerCondition(name: string, patterns: Patterns): Condition {
  const key = name.toLowerCase();
  const inputs = ({ message }: Facts): string[] => (Object.hasOwn(message.headers, key) && message.headers[key]) || [];
  return patternCondition(`header ${name}`, { inputs, matcherFor: textMatcher }, patterns);
}

export function predicateCondition(predicate: (message: Message) => unknown): Condition {
  const label = `when ${predicate.name || '…'}`;
  return {
    label,
    test: async ({ message }) => ((await predicate(message)) ? {} : undefined),
    explain: () => `${label} is false`,
  };
}

export const authenticatedCondition: Condition = {
  label: 'authenticated',
  test: ({ message }) => (message.auth?.authenticated ? {} : undefined),
  explain: ({ message }) =>
    `the sender is not authenticated: ${message.auth?.reason ?? "the configuration has no 'authentication'"}`,
};

export function kindCondition(kind: MessageKind): Condition {
  return {
    label: kind,
    test: ({ message, sentByHand }) => (message.kind === kind && !sentByHand ? {} : undefined),
    explain: ({ message, sentByHand }) =>
      sentByHand ? 'a colleague sent the message by hand' : `the message's kind is ${message.kind}, not ${kind}`,
  };
}

export const byHandCondition: Condition = {
  label: 'sent by hand',
  test: ({ sentByHand, thread }) => (sentByHand ? { thread } : undefined),
  explain: () => 'the message is not from the Sent folder',
};

/** Whom `on.reply()` admits beside those that the token was sent to. */
export interface ReplyOptions {
  /** Anyone who has the token. */
  anySender?: boolean;
  /** Anyone on From, To or Cc of one of the thread's messages. They need no token if they answer such a message. */
  participants?: boolean;
}

export function threadCondition(name: string, { anySender = false, participants = false }: ReplyOptions): Condition {
  const admits: Record<SenderRole, boolean> = {
    recipient: true,
    participant: participants || anySender,
    'follow-up': participants,
    stranger: anySender,
  };
  return {
    label: `reply ${name}${anySender ? ' from any sender' : ''}`,
    takesFollowUps: participants,
    test: ({ thread, senderRole }) =>
      thread?.name === name && senderRole && admits[senderRole] ? { thread } : undefined,
    explain({ thread, senderRole, threadRefusal }) {
      if (!thread) return threadRefusal ?? 'the message carries no thread token';
      if (thread.name !== name) return `the thread is named ${thread.name}`;
      const cause =
        senderRole === 'follow-up' ? 'the message carries no thread token' : 'the token was issued to another sender';
      return senderRole === 'stranger' ? cause : `${cause}; { participants: true } would admit it`;
    },
  };
}
