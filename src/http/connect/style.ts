import { html } from '../../base/html.js';

export const style = html`
:root { color-scheme: light dark; --page: #f3f4f6; --card: #fff; --ink: #1a1d23; --soft: #555d6b; --line: #d9dce2;
  --edge: #7d8593; --accent: #1f56d2; --on-accent: #fff; --bad: #b3261e; --bad-wash: #fdf1f0; --wash: #f0f4fd; }
@media (prefers-color-scheme: dark) {
  :root { --page: #111317; --card: #1b1e24; --ink: #eceef2; --soft: #a9b0bd; --line: #343943; --accent: #93b4ff;
    --on-accent: #10131a; --bad: #ffaaa3; --bad-wash: #38201f; --wash: #222a3b; }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--card); color: var(--ink); font: 1.0625rem/1.5 system-ui, sans-serif;
  overflow-wrap: anywhere; }
main { max-width: 30rem; margin: 0 auto; padding: 2rem 1.25rem 3rem; }
@media (min-width: 36rem) {
  body { background: var(--page); }
  main { margin: 8vh auto; padding: 2.25rem 2.5rem; background: var(--card); border: 1px solid var(--line);
    border-radius: 1rem; }
}
h1 { margin: 0 0 .75rem; font-size: 1.625rem; line-height: 1.2; }
p { margin: 0 0 1rem; }
a { color: var(--accent); }
:focus-visible { outline: 3px solid var(--accent); outline-offset: 2px; }
.product { margin-bottom: .5rem; color: var(--soft); font-weight: 600; }
.hint { display: block; color: var(--soft); font-size: .9375rem; }
.help { display: block; margin-top: .5rem; }
.field { margin: 0 0 1rem; }
.pair { display: grid; grid-template-columns: 6rem 1fr; gap: .75rem; }
label, legend { display: block; padding: 0; font-weight: 600; }
fieldset { min-width: 0; margin: 1.5rem 0 0; padding: 0; border: 0; }
legend { margin-bottom: .5rem; font-size: 1.1875rem; }
input, select { width: 100%; height: 3rem; margin-top: .25rem; padding: 0 .75rem; border: 1px solid var(--edge);
  border-radius: .5rem; background: var(--card); color: inherit; font: inherit; }
[aria-invalid] { border: 2px solid var(--bad); }
.error { display: block; color: var(--bad); font-size: .9375rem; font-weight: 600; }
button, .button { display: block; width: 100%; margin: 1rem 0 .75rem; padding: .75rem 1rem; border: 1px solid var(--accent);
  border-radius: .5rem; background: var(--accent); color: var(--on-accent); font: inherit; font-weight: 600;
  text-align: center; text-decoration: none; cursor: pointer; }
.second { background: none; color: var(--accent); }
.quiet { margin: 0; border-color: transparent; background: none; color: var(--accent); font-weight: 400;
  text-decoration: underline; }
.problem, .note { margin: 0 0 1.25rem; padding: .875rem 1rem; border-radius: .5rem; background: var(--wash); }
.problem { border-left: 4px solid var(--bad); background: var(--bad-wash); outline: 0; }
.problem p:last-child { margin: 0; }
details { margin: 1rem 0; border-block: 1px solid var(--line); }
details details { border-bottom: 0; }
summary { padding: .75rem 0; color: var(--accent); cursor: pointer; }
summary + fieldset { margin-top: .25rem; }
`;
