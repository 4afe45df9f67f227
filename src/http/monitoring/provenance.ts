import { plural } from '../../base/words.js';
import type { Doubt } from '../../store/provenance/index.js';
import type { Store } from '../../store/store.js';
import { type Diagnosis, error, warning } from './diagnosis.js';
import type { Problem } from './report.js';

// /readyz shows these texts to strangers, so they name no address, path or host.

const otherAddress = error(
  'The store holds the mail of another address.',
  'Give each address its own dataDir or redis.prefix. If the address has really changed, run `mailyard settle address`.',
);

function diagnose({ kind, held, suspended, isOriginalRunning }: Doubt): Diagnosis[] {
  const found: Diagnosis[] = [];
  if (isOriginalRunning) {
    const text = `The store was ${kind}, and the original has been seen to run, so this one takes no mail from its mailboxes.`;
    found.push(
      error(
        text,
        'If you are only trying a restore, do nothing more. Otherwise stop the original, or give this one other mailboxes, and then run `mailyard settle drop` or `release`.',
      ),
    );
  }
  if (held.messages + held.mail > 0) {
    const counts = `${plural(held.messages, 'message')} and ${plural(held.mail, 'mail')}`;
    const text = `The store was ${kind}, so ${counts} are held: they may have been handled or sent already.`;
    const list = 'List them with `mailyard messages list --state held`, and with --outbound.';
    const settle =
      'Some may be unanswered, so retry those. Then `mailyard settle drop` deletes the rest, or `mailyard settle release` lets them all go.';
    found.push(error(text, `${list} ${settle}`));
  }
  if (suspended.accounts + suspended.tokens > 0) {
    const counts = `${plural(suspended.accounts, 'account')} and ${plural(suspended.tokens, 'token')}`;
    found.push(
      error(
        `The store was ${kind}, so accounts that were removed and tokens that were revoked since the ${kind === 'restored' ? 'backup' : 'copy'} was made are back. Until it is settled, ${counts} that were made at run time fetch, send and open nothing.`,
        'See `mailyard accounts list` and `mailyard tokens list`, and remove those again. Then run `mailyard settle drop` or `release`.',
      ),
    );
  }
  if (found.length > 0) return found;
  const text = `The store was ${kind}, and nothing is held so far. Until it is settled, it deletes and moves nothing in a mailbox.`;
  return [warning(text, 'If it has taken the place of the original, run `mailyard settle release`.')];
}

/** What the operator must settle about which store this is. */
export async function provenanceProblems({ provenance }: Store): Promise<Problem[]> {
  const [refusal, doubt] = await Promise.all([provenance.refusal(), provenance.doubt()]);
  const found = [...(refusal ? [otherAddress] : []), ...(doubt ? diagnose(doubt) : [])];
  return found.map((each) => ({ about: 'provenance', ...each }));
}
