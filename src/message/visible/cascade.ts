import { type Declaration, isConcealing } from './appearance.js';
import { type Budget, type Element, matches, type Selector, selectorOf } from './selectors.js';

interface Rule extends Selector {
  declarations: Declaration[];
  order: number;
}

/** Media queries are answered for a light screen of this many pixels each way. */
const SCREEN = 1000;
const MAX_VALUE = 500;
const TOKEN = /\/\*[\s\S]*?(?:\*\/|$)|"[^"\n]*"|'[^'\n]*'|\\[\da-f]{1,6}\s?|\\[\s\S]|<!--|-->/g;

/** Gives CSS in lower case with no comments or escapes, and with no punctuation in its strings that could end a rule. */
function normalised(css: string): string {
  const plain = css.toLowerCase().replace(TOKEN, (token) => {
    if (/^["']/.test(token)) return token.replace(/[{};]/g, '_');
    if (!token.startsWith('\\')) return ' ';
    const character = String.fromCharCode(Number.parseInt(token.slice(1), 16) || token.charCodeAt(1));
    return /[\w\u0080-\uffff-]/.test(character) ? character.toLowerCase() : '_';
  });
  return plain.replace(/\s+/g, ' ');
}

function declarationsOf(css: string): Declaration[] {
  return css.split(';').flatMap((each) => {
    const colon = each.indexOf(':');
    const [value = '', priority] = each.slice(colon + 1).split('!', 2);
    const property = each.slice(0, colon).trim();
    const isImportant = priority?.trim() === 'important';
    return colon > 0 ? { property, value: value.trim().slice(0, MAX_VALUE), isImportant } : [];
  });
}

function holdsOnScreen(queries: string): boolean {
  return queries.split(',').some((query) => {
    const sizes = [...query.matchAll(/(min|max)-(?:device-)?(?:width|height) ?: ?([\d.]+)(r?em)?/g)];
    const fits = sizes.every(([, bound, size, em]) => (bound === 'min') === Number(size) * (em ? 16 : 1) <= SCREEN);
    return (fits && !/\b(?:print|speech|dark)\b/.test(query)) !== /\bnot\b/.test(query);
  });
}

/** The style sheets of one document. It stops working, with wrong answers, once its budget has run out. */
export class Cascade {
  /** Each rule is kept under one key that its subject must have. */
  readonly #rules = new Map<string, Rule[]>();
  #count = 0;

  constructor(private readonly budget: Budget) {}

  add(sheet: string, media = ''): void {
    if (!this.#affords(sheet.length + media.length) || !holdsOnScreen(media.toLowerCase())) return;
    const open: { selectors?: string; applies: boolean }[] = [];
    for (const [, text = '', end] of normalised(sheet).matchAll(/([^{}]*)([{}]|$)/g)) {
      if (!this.#affords(5)) return;
      const { selectors, applies = true } = open.at(-1) ?? {};
      const split = end === '{' ? text.lastIndexOf(';') + 1 : text.length;
      if (selectors && applies) this.#addRule(selectors, declarationsOf(text.slice(0, split)));
      const prelude = text.slice(split).trim();
      if (end !== '{') open.pop();
      else if (!prelude.startsWith('@')) open.push({ selectors: prelude, applies });
      else open.push({ selectors, applies: applies && (!prelude.startsWith('@media') || holdsOnScreen(prelude)) });
    }
  }

  /** All that is declared for an element, with the declaration that wins last. */
  declarationsFor(element: Element): Declaration[] {
    const { style = '' } = element.attributes;
    const rules = [...element.keys]
      .flatMap((key) => this.#rules.get(key) ?? [])
      .filter((rule) => this.#affords(1) && matches(rule.compounds, element, this.budget))
      .filter((rule) => this.#affords(rule.declarations.length * 5))
      .sort((one, other) => one.specificity - other.specificity || one.order - other.order);
    const inline = style && this.#affords(style.length / 2) ? declarationsOf(normalised(style)) : [];
    const all = [...rules.flatMap((rule) => rule.declarations), ...inline];
    return all.sort((one, other) => Number(one.isImportant) - Number(other.isImportant));
  }

  #addRule(selectors: string, declarations: Declaration[]): void {
    if (declarations.length === 0 || !this.#affords(selectors.length)) return;
    let conceals: boolean | undefined;
    for (const source of selectors.split(',')) {
      const selector = this.#affords(10) ? selectorOf(source) : undefined;
      if (selector?.isUnsure) conceals ??= isConcealing(declarations);
      // A rule that may not apply can hide text, but cannot bring it back.
      if (!selector || (selector.isUnsure && !conceals)) continue;
      const key = selector.compounds[0]?.keys.at(-1) ?? '*';
      const rules = this.#rules.get(key) ?? [];
      rules.push({ ...selector, declarations, order: this.#count++ });
      this.#rules.set(key, rules);
    }
  }

  #affords(cost: number): boolean {
    this.budget.left -= cost;
    return this.budget.left > 0;
  }
}
