export const percentile = (rising: number[], share: number): number => rising[Math.ceil(rising.length * share) - 1]!;
export const median = (list: number[]): number =>
  percentile(
    list.toSorted((one, other) => one - other),
    0.5,
  );
export const round = (value: number, digits = 0): number => Number(value.toFixed(digits));
export const megabytes = (bytes: number): number => round(bytes / 2 ** 20);
