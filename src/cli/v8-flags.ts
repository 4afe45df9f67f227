import { setFlagsFromString } from 'node:v8';

// Only the `start` command sets these. A process that embeds the daemon keeps its own. A flag is safe here only if V8
// can bear a change in the middle of its background work. Those for marking, and --max-inlined-bytecode-size, crash Node.

/**
 * Call it before the daemon's code is loaded. V8 doubles its young generation whenever much of it survives, as all code
 * does while it is being loaded. An idle daemon would then keep about 30 MB that only a backlog has any use for.
 */
export function tuneForLoading(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
}

/** Call it once the daemon has started. */
export function tuneForWork(): void {
  // The young generation grows with the work, in large steps, since it starts from so little.
  setFlagsFromString('--semi-space-growth-factor=4');
  // An inlined `map` gives arrays another shape than the built-in does, so their readers would be compiled repeatedly.
  setFlagsFromString('--no-turbo-inline-array-builtins');
  // Copying loops costs the compiler more time than it saves in code that mostly calls built-ins.
  setFlagsFromString('--no-turbo-loop-peeling');
  // Node 20 would leave much of a message's way unoptimised for thousands of messages. Later ones lack this flag.
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=15000');
}
