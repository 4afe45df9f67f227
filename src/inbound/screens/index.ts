import { noteReport } from '../../outbound/reports.js';
import { attemptsOn } from '../outcome.js';
import type { InboundServices, Screen } from '../services.js';

/** The screens that run before routing. Spam comes last, so that a quarantined bounce still marks its mail. */
export async function openScreens({ settings, store }: InboundServices): Promise<Screen[]> {
  const { authentication, spam, handlers } = settings;
  const reports: Screen = (message, record, log) => noteReport(record, message, store, log).then(() => record);
  return [
    ...(authentication
      ? [
          (await import('./authentication/screen.js')).authenticationScreen(authentication, {
            ...handlers,
            attempts: attemptsOn([], settings),
          }),
        ]
      : []),
    reports,
    ...(spam ? [(await import('./spam/screen.js')).spamScreen(spam, handlers.timeout)] : []),
  ];
}
