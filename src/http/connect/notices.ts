import { html } from '../../base/html.js';
import type { Problem } from './controls.js';
import type { Page } from './layout.js';

const notice = (status: number, title: string, text: string): Page => ({
  status,
  title,
  content: html`<p>${text}</p>`,
});

const startAgain = 'Go back to where you got this link, and ask for a new one.';

/** The pages on which a visit ends. */
export const notices = {
  gone: notice(404, 'This link no longer works', `It may have expired, or been copied only in part. ${startAgain}`),
  used: notice(
    410,
    'This link has been used',
    `A mailbox was connected with it. Do you need to do that again? ${startAgain}`,
  ),
  exhausted: notice(429, 'Too many tries', `To keep your mailbox safe, this link allows no more. ${startAgain}`),
  otherBrowser: notice(
    400,
    'The sign-in could not be finished',
    'It has to end in the browser where it began, with cookies allowed. Open your link again, and sign in from there.',
  ),
  unavailable: notice(409, 'This mailbox cannot be connected here', 'Please tell whoever gave you this link.'),
  unreadable: notice(400, 'That did not work', 'The form could not be read. Go back, and try again.'),
  broken: notice(503, 'Something went wrong on our side', 'Please go back, and try again in a few minutes.'),
};

export const donePage = (address: string): Page => ({
  title: 'Your mailbox is connected',
  content: html`<p><strong>${address}</strong> is ready. You can close this page.</p>`,
});

export const formerMailbox: Problem = {
  lead: 'This link belongs to another mailbox, or to other servers.',
  text: 'Connect the mailbox that was connected before. To use this one, ask whoever gave you the link to delete the stored mail of the old one first.',
};
