import { closest, distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { InputError } from './errors.js';

/** The known name that was probably meant, if one is near. */
export function nearestTo(name: string, known: readonly string[]): string | undefined {
  if (known.length === 0) return undefined;
  const typed = name.slice(0, 100).toLowerCase();
  const nearest = known.find((other) => other.length > 3 && typed.startsWith(other)) ?? closest(typed, known);
  const near = typed.startsWith(nearest) || distance(typed, nearest.toLowerCase()) <= Math.max(2, typed.length / 3);
  return near ? nearest : undefined;
}

/** Suggests the nearest of the known names, or lists them when none is near. */
export function suggest(name: string, known: readonly string[]): string {
  if (known.length === 0) return 'There are none.';
  const nearest = nearestTo(name, known);
  return nearest !== undefined ? `Did you mean '${nearest}'?` : `Known are: ${known.join(', ')}.`;
}

/** Wording for the issues that have none of their own. It never repeats a value, which may be a secret. */
function wording(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys') {
    const known = Object.keys((issue.inst as z.ZodObject).shape);
    return issue.keys.map((key) => `is not a known key. ${suggest(key, known)}`).join('\n');
  }
  if (issue.input === undefined) return 'is missing: give it a value';
  if (issue.code === 'invalid_type') return `must be of type ${issue.expected}`;
  if (issue.code === 'invalid_value')
    return `must be ${issue.values.map((value) => `'${String(value)}'`).join(' or ')}`;
  return undefined;
}

/** zod would add `async` itself, by a spread that gives each parse's context a shape of its own. See `extend`. */
const parseOptions = { error: wording, async: false };

function flatten(issue: z.core.$ZodIssue, parent: PropertyKey[]): InputError[] {
  const path = [...parent, ...issue.path];
  if (issue.code === 'unrecognized_keys') {
    const problems = issue.message.split('\n');
    return issue.keys.map((key, index) => new InputError([...path, key].join('.'), problems[index] ?? issue.message));
  }
  // The most useful errors come from the branch of a union that accepted the value's type.
  const branches = issue.code === 'invalid_union' ? issue.errors : issue.code === 'invalid_key' ? [issue.issues] : [];
  const inner = branches.find((branch) => branch.every(isAboutContent));
  return inner ? inner.flatMap((each) => flatten(each, path)) : [new InputError(path.join('.'), issue.message)];
}

function isAboutContent(issue: z.core.$ZodIssue): boolean {
  return issue.path.length > 0 || !['invalid_type', 'invalid_value', 'invalid_union'].includes(issue.code);
}

/** Gives the parsed value, or every problem with it. */
export function examine<Output>(
  schema: z.ZodType<Output>,
  input: unknown,
): { value: Output } | { problems: InputError[] } {
  const result = schema.safeParse(input, parseOptions);
  return result.success
    ? { value: result.data }
    : { problems: result.error.issues.flatMap((issue) => flatten(issue, [])) };
}

/** Gives the parsed value, or throws an InputError that names the first field at fault. */
export function validate<Output>(schema: z.ZodType<Output>, input: unknown): Output {
  const result = examine(schema, input);
  if ('problems' in result) throw result.problems[0];
  return result.value;
}
