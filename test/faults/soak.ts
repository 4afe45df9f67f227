// npm run soak [-- SEED] [--messages 15000] [--faults 50] [--outage 60] [--accounts 6] [--bodies files,s3,redis]
// The messages are shared among the places for bodies, each of which meets so many faults. Only root can fill a disk.
import { parseArgs } from 'node:util';
import { runLedger } from './ledger.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    messages: { type: 'string', default: '15000' },
    faults: { type: 'string', default: '50' },
    outage: { type: 'string', default: '60' },
    accounts: { type: 'string', default: '6' },
    bodies: { type: 'string', default: 'files,s3,redis' },
  },
});
const seed = Number(positionals[0] ?? 1);
const started = Date.now();
const seconds = () => Math.round((Date.now() - started) / 1000);

const setups = [
  { bodies: 'files', store: 'private' },
  { bodies: 's3', store: 'shared' },
  { bodies: 'redis', store: 'shared' },
] as const;
const chosen = setups.filter(({ bodies }) => values.bodies.split(',').includes(bodies));
if (chosen.length === 0) throw new Error('Choose --bodies among files, s3 and redis.');

const results = await Promise.all(
  chosen.map(async (setup) => {
    const plan = {
      ...setup,
      seed: setups.length * seed + setups.indexOf(setup),
      messages: Number(values.messages) / chosen.length,
      faults: Number(values.faults),
      outage: Number(values.outage) * 1000,
      accounts: Number(values.accounts),
      poison: true,
      people: true,
      mayMount: true,
    };
    const { messages, poison, struck, repeats, customers } = await runLedger(plan, (line) =>
      console.log(`${seconds()}s ${line}`),
    );
    return {
      ...setup,
      messages,
      faults: struck.length,
      'changes to accounts': customers?.changes ?? 0,
      'their messages': customers?.letters ?? 0,
      'poison set aside': poison,
      'repeated runs': repeats.runs,
      'of at most': repeats.maxRuns,
      'repeated deliveries': repeats.deliveries,
    };
  }),
);
console.table(results);
console.log(`Seed ${seed}: nothing lost and no reply composed twice, in ${seconds()}s.`);
