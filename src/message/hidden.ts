/**
 * Notes a value on an object, where spreading, JSON and logs do not show it. A WeakMap would do the same, but its values
 * survive every minor garbage collection, and so each message would stay in memory until a major one.
 */
export class HiddenField<Value> {
  readonly #key = Symbol('hidden');

  set(owner: object, value: Value): void {
    Object.defineProperty(owner, this.#key, { value });
  }

  get(owner: object): Value | undefined {
    return (owner as Record<symbol, Value>)[this.#key];
  }
}
