import { defineConfig } from 'vitest/config';
import suite from './vitest.config.js';

const test = { ...suite.test, projects: undefined, include: ['test/interop/**/*.interop.ts'] };

export default defineConfig({ ...suite, test });
