const timeUnits = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
] as const;

const sizeUnits = [
  ['GB', 2 ** 30],
  ['MB', 2 ** 20],
  ['KB', 2 ** 10],
] as const;

/** A rough duration, such as '90 s' or '3 h'. */
export function formatDuration(milliseconds: number): string {
  const [unit, length] = timeUnits.find(([, length]) => milliseconds >= 2 * length) ?? ['s', 1000];
  return `${Math.max(Math.round(milliseconds / length), 0)} ${unit}`;
}

/** A rough size, such as '1.5 MB'. */
export function formatSize(bytes: number): string {
  const [unit, size] = sizeUnits.find(([, size]) => bytes >= size) ?? ['B', 1];
  return `${Number((bytes / size).toFixed(1))} ${unit}`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
