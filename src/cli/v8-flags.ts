import { setFlagsFromString } from 'node:v8';

// Only the `start` command sets these. A process that embeds the daemon keeps its own.

/** Call it before the daemon's code is loaded. */
export function setStartFlags(): void {
  // V8 doubles its young generation whenever much of it survives, as all code does while it is being loaded. An idle
  // daemon would then keep about 30 MB that only a backlog has any use for.
  setFlagsFromString('--semi-space-growth-factor=1');
  // An inlined `map` makes arrays of another shape than the built-in one, so V8 would compile their readers again and again.
  setFlagsFromString('--no-turbo-inline-array-builtins');
}

/** From now on it grows with the work, in large steps, since it starts from so little. */
export function releaseYoungGeneration(): void {
  setFlagsFromString('--semi-space-growth-factor=4');
}
