import { randomUUID } from 'node:crypto';
import { describeFields, type Field, fieldAt } from '../fields.js';
import type { FormErrors } from '../form.js';
import { type Entry, nest, OverLimitError } from '../input.js';
import type { Visit } from '../intake.js';
import { joinName, splitName, valueAt } from '../names.js';
import { type Step, stepsOf, validateTree } from '../validate.js';
import { addRow, draftOf, keptName, removeAt, restore, tidy } from './draft.js';
import { type Endpoint, type Failure, failureOf, takeSubmission } from './endpoint.js';
import type { Progress } from './page.js';
import { RequestError } from './request-error.js';

/** What a browser is shown next. */
export type Turn = { id: string } | (Progress & Partial<Failure>);

const isUpload = ([, value]: Entry): boolean => value instanceof File;

export function firstPage(): Progress {
  return { draft: undefined, step: 0, key: randomUUID(), errors: {} };
}

/** The files that the page carried. A new choice replaces the file of a field that takes one. */
function keptFiles(entries: Entry[], root: Field): Entry[] {
  const kept = entries.filter(([name]) => name === keptName).map(([, value]) => restore(value));
  if (!kept.every((entry) => entry !== undefined))
    throw new RequestError(400, 'A file from an earlier step is damaged. Start the form again.');
  const replaced = entries.filter(isUpload).map(([name]) => name);
  return kept.filter(([name]) => !replaced.includes(name) || fieldAt(root, splitName(name))?.kind === 'list');
}

function stepWithErrors(steps: Step[], errors: FormErrors, otherwise: number): number {
  const keys = Object.keys(errors).map((name) => splitName(name)[0]);
  const index = steps.findIndex(({ fields }) => fields.some(({ key }) => keys.includes(key)));
  return index < 0 ? otherwise : index;
}

/** "Back", "Add another" and "Remove" change the page, and check nothing. */
function move(progress: Progress, action: string, root: Field): Progress {
  if (action === 'back') return { ...progress, step: Math.max(progress.step - 1, 0) };
  const path = splitName(action.slice(action.indexOf(':') + 1));
  if (action.startsWith('remove:')) removeAt(progress.draft, path);
  const row = action.startsWith('add:') ? addRow(progress.draft, path) : undefined;
  if (row === undefined) return progress;
  const first = fieldAt(root, [...path, row])?.children[0];
  return { ...progress, focus: joinName([...path, row, ...(first ? [first.key] : [])]) };
}

/** Takes one press of a button on our own page. Whatever goes wrong once the body is read, the draft is shown again. */
export async function turnPage(endpoint: Endpoint, visit: Visit, entries: Entry[]): Promise<Turn> {
  const [form, language] = [visit.form, visit.language.onOwnPage()];
  const [root, steps] = [describeFields(form.fields), stepsOf(form)];
  const control = (wanted: string): string =>
    String(entries.find(([name]) => name === wanted)?.[1] ?? '').slice(0, 500);
  const step = steps[Number(control('_step'))] ? Number(control('_step')) : 0;
  const start = { ...firstPage(), step, ...(control('_key') && { key: control('_key') }) };
  const own = entries.filter(([name]) => !['_step', '_key', '_do', keptName].includes(name));

  let tree: object;
  try {
    tree = nest([...keptFiles(entries, root), ...own], form.limits);
  } catch (error) {
    if (!(error instanceof OverLimitError) || !own.some(isUpload)) throw error;
    const before = entries.filter((entry) => !isUpload(entry));
    const draft = draftOf(
      root,
      nest([...keptFiles(before, root), ...own.filter((entry) => !isUpload(entry))], form.limits),
    );
    const failure = failureOf(error, visit, endpoint.log);
    const names = own.filter(isUpload).map(([, file]) => (file as File).name);
    failure.errors['']?.push(language.say('notKept', { names: names.join(', ') }));
    return { ...start, ...failure, draft };
  }

  if (control('_do')) return move({ ...start, draft: draftOf(root, tree) }, control('_do'), root);
  const progress = { ...start, draft: tidy(root, draftOf(root, tree)) };
  try {
    if (step < steps.length - 1) {
      const result = await validateTree(form, progress.draft, language, steps[step]);
      return result.ok ? { ...progress, step: step + 1 } : { ...progress, status: 422, errors: result.errors };
    }
    const trap = form.honeypot && { [form.honeypot]: valueAt(tree, [form.honeypot]) };
    const taken = await takeSubmission(
      endpoint,
      { ...visit, language, idempotencyKey: start.key },
      { ...(progress.draft as object), ...trap },
    );
    return 'id' in taken ? taken : { ...progress, ...taken, step: stepWithErrors(steps, taken.errors, step) };
  } catch (error) {
    return { ...progress, ...failureOf(error, visit, endpoint.log) };
  }
}

/** Takes a whole form from another site's page. Ours takes over from the first step that has an error. */
export async function takeOver(endpoint: Endpoint, visit: Visit, entries: Entry[]): Promise<Turn> {
  const tree = nest(entries, visit.form.limits);
  const taken = await takeSubmission(endpoint, visit, tree).catch((error) => failureOf(error, visit, endpoint.log));
  if ('id' in taken) return taken;
  const steps = stepsOf(visit.form);
  const draft = draftOf(describeFields(visit.form.fields), tree);
  return { ...firstPage(), ...taken, draft, step: stepWithErrors(steps, taken.errors, steps.length - 1) };
}
