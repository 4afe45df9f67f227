import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { progressLine } from '../../src/cli/output.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date'] }));
afterEach(() => void vi.useRealTimers().restoreAllMocks());

/** What reaches standard error from work that reports each second, up to `seconds`, and then ends. */
function shown({ isTTY, seconds, inFiles }: { isTTY: boolean; seconds: number; inFiles?: boolean }) {
  let written = '';
  const stderr = { isTTY, write: (text: string) => (written += text) };
  vi.spyOn(process, 'stderr', 'get').mockReturnValue(stderr as never);
  const progress = progressLine({ inFiles });
  for (let second = 0; second <= seconds; second++) {
    progress.show(`${second} done`);
    vi.advanceTimersByTime(1000);
  }
  progress.clear();
  return written;
}

const wipe = '\r\x1b[K';

test('a terminal gets one line, which is redrawn and then taken away', () => {
  expect(shown({ isTTY: true, seconds: 2 })).toBe(`${wipe}1 done${wipe}2 done${wipe}`);
});

test('quick work shows nothing', () => {
  expect(shown({ isTTY: true, seconds: 0 })).toBe('');
});

test('a file gets a plain line every ten seconds, if the command asks for that', () => {
  expect(shown({ isTTY: false, seconds: 25, inFiles: true })).toBe('10 done\n20 done\n');
  expect(shown({ isTTY: false, seconds: 25 })).toBe('');
});
