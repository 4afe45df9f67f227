/** Runs in the browser, after `script`. It keeps a page up to date, and says so when it cannot. */
export const live = `
const region = document.querySelector('[data-live]');
const alerts = document.querySelector('[data-alerts]');
const drafts = document.querySelector('[data-drafts]');
const shown = new Map([region, alerts, drafts].map((each) => [each, each?.innerHTML]));
const banner = document.createElement('div');
let confirmedAt = new Date();

// An element that is the same but for its text is kept, and with it the focus, what is typed and what is unfolded.
const keyOf = (node) => [node.nodeName, node.classList?.[0], ...['id', 'name', 'action', 'href', 'src'].map((name) => node.getAttribute?.(name))].join();

function patch(old, fresh) {
  for (const { name } of [...old.attributes]) if (name !== 'open' && !fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const unused = [...old.children].map((node) => ({ node, key: keyOf(node) }));
  const wanted = [...fresh.childNodes].map((child) => {
    const place = child.attributes ? unused.findIndex(({ key }) => key === keyOf(child)) : -1;
    if (place < 0) return child;
    const { node } = unused.splice(0, place + 1).at(-1);
    patch(node, child);
    return node;
  });
  for (const child of [...old.childNodes]) if (!wanted.includes(child)) child.remove();
  wanted.forEach((child, place) => old.childNodes[place] === child || old.insertBefore(child, old.childNodes[place] ?? null));
}

// With 'isLost', nothing on the page can be relied on.
function say(text, { isLost = true, link = 'Reload' } = {}) {
  document.body.classList.toggle('stale', Boolean(text) && isLost);
  if (banner.dataset.text === text) return;
  banner.dataset.text = text;
  banner.className = 'banner notice ' + (isLost ? 'bad' : 'busy');
  banner.role = isLost ? 'alert' : 'status';
  banner.replaceChildren(text, ' ', Object.assign(document.createElement('a'), { href: location.pathname + location.search, textContent: link }));
  if (text) document.body.append(banner);
  else banner.remove();
}

// Nothing moves while the reader is choosing rows, answering a question or selecting text.
const isBusy = () => region?.querySelector('.pick :checked, .confirm[open], select:focus') || String(getSelection());

async function refresh() {
  const asOf = 'This page shows how things were at ' + full.format(confirmedAt) + '.';
  const answer = await fetch(region ? region.dataset.live || location.href : '/pulse', { signal: AbortSignal.timeout(15_000) }).catch(() => {});
  const text = await answer?.text().catch(() => {});
  if (answer?.redirected && new URL(answer.url).pathname === '/login') return say('Your login has ended. ' + asOf, { link: 'Log in' });
  if (answer?.status === 404) return say('This has been deleted, or has expired. ' + asOf);
  if (text?.includes('<h1>The store is unavailable')) return say('Contact with the store is lost. ' + asOf);
  const [, once] = /data-once="(.+?)"/.exec(text ?? '') ?? [];
  if (!answer?.ok || !once) return say('Contact with Mailyard is lost. ' + asOf);

  const fresh = new DOMParser().parseFromString(text.replaceAll(once, document.body.dataset.once), 'text/html');
  localiseTimes(fresh);
  let isBehind = false;
  for (const [old, selector] of [[alerts, '[data-alerts]'], [drafts, '[data-drafts]'], [region, '[data-live]']]) {
    const now = old && fresh.querySelector(selector);
    if (!now || now.innerHTML === shown.get(old)) continue;
    if (old === region && isBusy()) isBehind = true;
    else {
      shown.set(old, now.innerHTML);
      patch(old, now);
    }
  }
  if (!isBehind) confirmedAt = new Date();
  say(isBehind ? 'Something here has changed. The page catches up when you are done.' : '', { isLost: false });
}

// A page that is costly to make, such as a long search, is asked for less often.
let timer;
async function keepFresh() {
  timer = undefined;
  const start = performance.now();
  if (!document.hidden) await refresh();
  const wait = document.body.matches('.stale') ? 2000 : Math.min(Math.max(2000, 10 * (performance.now() - start)), 30_000);
  timer = setTimeout(keepFresh, wait);
}

function refreshNow() {
  if (timer === undefined) return;
  clearTimeout(timer);
  keepFresh();
}

// A page that comes back from the browser's memory is shown anew, so its forms act anew.
addEventListener('pageshow', ({ persisted }) => {
  if (!persisted) return;
  document.body.dataset.once = String(Math.random());
  for (const field of all('[name=once]')) field.value = document.body.dataset.once;
  refreshNow();
});
document.addEventListener('visibilitychange', refreshNow);
if (alerts) timer = setTimeout(keepFresh, 2000);
`;
