// Test files share a process, which spares loading Mailyard for each. This leaves it as the file found it.
import { afterAll, vi } from 'vitest';
import { cleanUp } from './cleanup.js';

const env = { ...process.env };

afterAll(() => {
  vi.useRealTimers().restoreAllMocks().unstubAllEnvs();
  for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
  cleanUp();
});
