import { defineConfig } from 'mailyard';

// To use real mail, add a source and replace the transport.
export default defineConfig({ address: 'support@acme.example', routes: './routes.ts', transport: { type: 'preview' } });
