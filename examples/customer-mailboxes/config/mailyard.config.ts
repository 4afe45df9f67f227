import { defineConfig } from 'mailyard';

const { env } = process;

export default defineConfig({
  routes: './routes.ts',
  secretKeys: [env.MAILYARD_KEY],
  privateNetworks: env.PRIVATE_NETWORK ? [env.PRIVATE_NETWORK] : [],
  http: { port: env.MAILYARD_PORT, token: env.MAILYARD_TOKEN },
});
