import { z } from 'zod';
import { examine } from '../base/validation.js';
import { timeBounds } from '../store/search/times.js';
import { CommandError, exitCodes } from './exit.js';

/** Reads --since and --until. */
export function boundsOf({ since, until }: { since?: string; until?: string }): { since?: number; until?: number } {
  const result = examine(z.object(timeBounds), { since, until });
  if ('value' in result) return result.value;
  throw new CommandError(`--${result.problems[0]?.message}.`, exitCodes.usage);
}
