import { formatDuration, formatSize, plural } from '../../base/words.js';
import type { Pressure, Usage } from '../../store/budget.js';
import { defaultAccount } from '../../store/scope.js';
import type { Retention } from '../../store/settings.js';
import { type Diagnosis, error, warning } from './diagnosis.js';

/** A warning is given once pinned data takes up this share of the budget. */
const filling = 0.75;

/** A clock jump up to this long is not reported, since the daemon may just have been off for a weekend. */
const maxUnremarkedJumpMs = 3 * 86_400_000;

export function pinnedProblems({ pinned, threadData = 0, budget }: Usage, { isFull }: Pressure): Diagnosis[] {
  if (!isFull && pinned < budget * filling) return [];
  const diagnose = isFull ? error : warning;
  const effect = isFull ? 'The store is full, and new mail is refused.' : 'When it is full, no mail is accepted.';
  if (threadData > pinned / 2) {
    return [
      diagnose(
        `Threads' data takes ${formatSize(threadData)} of the store's ${formatSize(budget)}. ${effect}`,
        'Raise retention.size, or end all threads that have no stored mail with `mailyard threads delete --empty`, or see `mailyard threads list`.',
      ),
    ];
  }
  const text = `Queued and failed mail takes ${formatSize(pinned)} of the store's ${formatSize(budget)}. ${effect}`;
  return [diagnose(text, 'Retry or delete failed mail, or raise retention.size.')];
}

function senderProblems({ refusedSender }: Pressure): Diagnosis[] {
  if (!refusedSender) return [];
  const { address, account, bytes } = refusedSender;
  const whose = account === defaultAccount ? '' : ` to the account ${account}`;
  const text = `New mail from ${address}${whose} is refused, since its failed or waiting mail and its threads take ${formatSize(bytes)}.`;
  const fix =
    'Retry that mail, or run `mailyard messages delete --state failed --from ADDRESS`, see `mailyard threads list`, or raise retention.size.';
  return [warning(text, fix)];
}

function unreadProblems({ unread: { count, oldest, isOverShare } }: Pressure, { age }: Retention): Diagnosis[] {
  const left = oldest === undefined ? age : oldest + age - Date.now();
  if (!isOverShare && left > age / 2) return [];
  const when = isOverShare ? 'when room is needed' : `in ${formatDuration(Math.max(left, 0))}`;
  const text = `The store has ${plural(count, 'message')} that no handler has read, such as unrouted mail. The first will be deleted ${when}.`;
  const fix = `See \`mailyard messages list --state unrouted\`, then retry or delete each one, or raise retention.${isOverShare ? 'size' : 'age'}.`;
  return [warning(text, fix)];
}

function clockProblems({ clockJump }: Pressure): Diagnosis[] {
  if (clockJump < maxUnremarkedJumpMs) return [];
  const text = `The clock is ${formatDuration(clockJump)} ahead of the last pruning, so for a day nothing is pruned for its age.`;
  return [warning(text, "If Mailyard has not been off for that long, set the clock of Redis's machine.")];
}

/** What is refused or about to be dropped, although the store is not full. */
export function retentionProblems(pressure: Pressure, retention: Retention): Diagnosis[] {
  return [...senderProblems(pressure), ...unreadProblems(pressure, retention), ...clockProblems(pressure)];
}
