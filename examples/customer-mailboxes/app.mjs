// An application whose customers connect their own mailboxes. The guide is docs/guides/customer-mailboxes.md.
// Each customer is one account in Mailyard, under her own id. A real application would take that id from her login.
import { createServer } from 'node:http';
import { buffer, json } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';

const { APP_PORT, MAILYARD_PORT, MAILYARD_TOKEN, WEBHOOK_SECRET } = process.env;
const verifier = new Webhook(WEBHOOK_SECRET);

/** Stands in for your database. */
const customers = new Map();

function customer(id) {
  if (!customers.has(id)) customers.set(id, { state: 'not connected', messages: {} });
  return customers.get(id);
}

async function mailyard(method, path, body) {
  const response = await fetch(`http://127.0.0.1:${MAILYARD_PORT}/api${path}`, {
    method,
    headers: { Authorization: `Bearer ${MAILYARD_TOKEN}`, 'Content-Type': 'application/json' },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response.status === 204 ? {} : response.json();
}

async function receiveMail(_id, request) {
  const { id, account, message } = verifier.verify(await buffer(request), request.headers);
  // A webhook can come twice, and its id keeps the message from being listed twice.
  if (message) customer(account.id).messages[id] = { from: message.from?.address, subject: message.subject };
  else
    Object.assign(customer(account.id), { address: account.address, state: account.state, problem: account.problem });
  return { body: {} };
}

const routes = {
  'GET /customers/:id': async (id) => ({ body: customer(id) }),

  // The same link serves a customer who must log in again.
  'GET /customers/:id/connect': async (id) => {
    const returnUrl = `http://127.0.0.1:${APP_PORT}/customers/${id}`;
    return { redirect: (await mailyard('POST', `/accounts/${id}/connect-link`, { returnUrl })).url };
  },

  'POST /customers/:id/send': async (id, request) => {
    const { to, subject, text } = await json(request);
    return { body: await mailyard('POST', '/send', { account: id, to, subject, text, automatic: false }) };
  },

  'DELETE /customers/:id': async (id) => {
    await mailyard('DELETE', `/accounts/${id}?purge=true`);
    customers.delete(id);
    return { body: {} };
  },

  'POST /mail': receiveMail,
};

createServer(async (request, response) => {
  const [path] = request.url.split('?');
  const id = /^\/customers\/(\w+)/.exec(path)?.[1];
  const route = routes[`${request.method} ${path.replace(/^\/customers\/\w+/, '/customers/:id')}`];
  const missing = { status: 404, body: { error: 'There is no such page.' } };
  const answer = await route?.(id, request).catch((error) => ({ status: 500, body: { error: error.message } }));
  const { status = 200, body, redirect } = answer ?? missing;
  if (redirect) response.writeHead(303, { Location: redirect }).end();
  else response.writeHead(status, { 'Content-Type': 'application/json' }).end(`${JSON.stringify(body, null, 2)}\n`);
}).listen(APP_PORT, '127.0.0.1', () => console.log(`Listening. Open http://127.0.0.1:${APP_PORT}/customers/7/connect`));
