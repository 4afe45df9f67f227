import { once } from '../lazy.js';
import { LOCALES } from '../reply/languages.js';

/** Hours east of UTC, for the names that mean one zone only. CST and IST mean several. */
// biome-ignore format: a table reads best with few lines
const ZONES: Record<string, number> = {
  UT: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, BST: 1, CET: 1, MEZ: 1, CEST: 2, MESZ: 2, EET: 2, OEZ: 2, EEST: 3, OESZ: 3, MSK: 3,
  JST: 9, KST: 9, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, EDT: -4, EST: -5, CDT: -5, MDT: -6, MST: -7, PDT: -7, PST: -8,
};
const OFFSET = /(?:(?:GMT|UTC) ?| (?=[+-]\d\d:?\d\d))([+−-])(\d\d?)(?::?([0-5]\d))?(?!\d)/;
const ZONE_NAME = new RegExp(`\\b(?:${Object.keys(ZONES).join('|')})\\b`);
/** A zone that is named but not understood need not be the forwarder's. */
const NAMES_ZONE = /\b[A-Z]{2,4}T\b|UTC/;

const [DAY, MONTH, YEAR] = ['(?<day>\\d\\d?)', '(?<month>\\d\\d?)', '(?<year>(?:19|20)\\d\\d)'];
const NAME = String.raw`(?<name>[\p{L}\p{M}]+)\.?`;
const DAYS = [
  String.raw`${DAY}\.?[ -](?:de |d['’])?${NAME},?[ -](?:del? )?${YEAR}`,
  `${NAME} ${DAY},? ${YEAR}`,
  String.raw`${YEAR}\. ${NAME} ${DAY}`,
  `${YEAR} ?[-/.年년] ?${MONTH} ?[-/.月월] ?${DAY}[日일]?`,
  String.raw`${DAY}\. ?${MONTH}\. ?${YEAR}`,
].map((form) => new RegExp(`(?<!\\d)${form}(?!\\d)`, 'u'));
/** Words for the morning or the afternoon stand beside the time, so any that is not listed here makes it uncertain. */
const TIME = new RegExp(
  String.raw`^(?!.*(?:Ö[ÖS]|d[eu]\.))[\p{sc=Latin}\p{sc=Cyrillic} ,.]*(?:(?<am>上午|午前|오전)|(?<pm>下午|午後|오후))? ?` +
    String.raw`(?<hour>\d\d?)[:.](?<minute>[0-5]\d)(?:[:.](?<second>[0-5]\d))? *(?:(?<half>[ap])\.? ?m\.?)?$`,
  'iu',
);

/** The number of each month by its names. A name that two languages give to different months has none. */
const months = once(() => {
  const numbers = new Map<string, number>();
  for (const locale of LOCALES) {
    for (const month of ['long', 'short'] as const) {
      const format = new Intl.DateTimeFormat(locale, { day: 'numeric', month, calendar: 'gregory', timeZone: 'UTC' });
      for (let number = 1; number <= 12; number++) {
        const part = format.formatToParts(Date.UTC(2000, number - 1)).find(({ type }) => type === 'month');
        const name = part?.value.toLowerCase().replace(/^de |^d’|\.$/g, '') ?? '';
        numbers.set(name, (numbers.get(name) ?? number) === number ? number : Number.NaN);
      }
    }
  }
  return numbers;
});

/**
 * Reads a date that a client wrote for people, in any language of the table. Undefined when it could mean several
 * moments: its zone is unknown, or its day and month could be swapped. Gmail and Outlook write no zone, and mean the
 * forwarder's, so that is taken from `forwardedAt`, her own Date header.
 */
export function readDate(value: string, forwardedAt = ''): Date | undefined {
  const text = value
    .slice(0, 200)
    .replace(/\([^()]*\)$/, '')
    .replace(/\s+/g, ' ');
  const zone =
    OFFSET.exec(text) ??
    ZONE_NAME.exec(text) ??
    (NAMES_ZONE.test(value) ? null : OFFSET.exec(forwardedAt.slice(0, 200)));
  if (!zone) return undefined;
  const [name, sign, hours, minutes = 0] = zone;
  const offset = sign ? (sign === '+' ? 1 : -1) * (Number(hours) * 60 + Number(minutes)) : (ZONES[name] ?? 0) * 60;

  const local = text.replace(name, ' ').trim();
  const found = DAYS.map((form) => form.exec(local)).find(Boolean);
  const time = found && TIME.exec(local.slice(found.index + found[0].length))?.groups;
  if (!found?.groups || !time) return undefined;
  const { year, day, name: monthName } = found.groups;
  const month = Number(monthName ? months().get(monthName.toLowerCase()) : found.groups.month) - 1;
  const half = time.half?.toLowerCase() ?? (time.am && 'a') ?? (time.pm && 'p');
  const hour = half && Number(time.hour) <= 12 ? (Number(time.hour) % 12) + (half === 'p' ? 12 : 0) : Number(time.hour);
  const clock = new Date(
    Date.UTC(Number(year), month, Number(day), hour, Number(time.minute), Number(time.second ?? 0)),
  );
  const exists = clock.getUTCMonth() === month && hour < 24 && Math.abs(offset) <= 14 * 60;
  return exists ? new Date(clock.getTime() - offset * 60_000) : undefined;
}
