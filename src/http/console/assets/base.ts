/** The console's colours, type, controls and frame. */
export const base = `
:root {
  color-scheme: light dark;
  --page: #f6f6f3; --card: #fff; --well: #efefeb; --line: #e2e2dc; --edge: #c9c9c1;
  --ink: #1d211f; --quiet: #636963; --accent: #1f6f5c; --on-accent: #fff;
  --good: #1c7048; --bad: #b8322a; --warn: #8a5a00; --busy: #2a5fb0; --second: #9cc7b9;
  --mono: ui-monospace, 'SF Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #121514; --card: #1a1e1c; --well: #242927; --line: #2b312e; --edge: #444c48;
    --ink: #e6e9e6; --quiet: #9aa39d; --accent: #63c5aa; --on-accent: #0c1f1a;
    --good: #6fcf9b; --bad: #f58d84; --warn: #e3b45c; --busy: #8ab4f5; --second: #3a6d5f;
  }
}
.good { --tone: var(--good) } .bad { --tone: var(--bad) } .warn { --tone: var(--warn) } .busy { --tone: var(--busy) }
.calm, .missed, .none { --tone: var(--quiet) }

* { box-sizing: border-box; margin: 0; min-width: 0 }
body { background: var(--page); color: var(--ink); font: 0.875rem/1.5 Inter, system-ui, sans-serif; overflow-wrap: anywhere }
h1 { font-size: 1.375rem; font-weight: 650; letter-spacing: -0.015em; line-height: 1.3 }
h2, b { font-size: inherit; font-weight: 600 }
ul, ol { list-style: none; padding: 0 }
a { color: var(--accent); text-decoration: none }
a:hover, p > a { text-decoration: underline }
code, pre, .mono { font: 0.8125rem/1.6 var(--mono) }
code { font-size: 0.89em }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px }
.icon { flex: none; width: 1.125rem; height: 1.125rem; fill: none; stroke: currentColor; stroke-width: 1.5; stroke-linecap: round; stroke-linejoin: round }
.quiet { color: var(--quiet) }
.small { font-size: 0.8125rem }

input, select, textarea, button, .button, ::file-selector-button {
  padding: 0.4rem 0.75rem; border: 1px solid var(--edge); border-radius: 7px;
  background: var(--card); color: var(--ink); font: inherit;
}
input, select, textarea { width: 100% }
input:focus-visible, select:focus-visible, textarea:focus-visible { outline-offset: -1px }
select { height: 2.2375rem; text-overflow: ellipsis }
textarea { display: block; resize: vertical }
::placeholder { color: var(--quiet); opacity: 0.8 }
input[type=file] { padding: 0; border: 0; background: none; color: var(--quiet) }
::file-selector-button { margin-right: 0.75rem }
button, .button, ::file-selector-button { display: inline-block; font-weight: 500; white-space: nowrap; cursor: pointer }
button:hover, .button:hover { background: var(--well); text-decoration: none }
.primary, .primary:hover { border-color: transparent; background: var(--accent); color: var(--on-accent) }
.danger, .danger:hover { border-color: transparent; background: var(--bad); color: var(--on-accent) }
.primary:hover, .danger:hover { filter: brightness(1.1) }
.plain, .plain:hover { padding: 0; border: 0; background: none; color: var(--accent); font-weight: 400 }
summary { width: fit-content; color: var(--quiet); cursor: pointer }
label { display: grid; gap: 0.3rem; font-weight: 500 }
label > * { font-weight: 400 }
.tick { display: flex; align-items: center; gap: 0.5rem; font-weight: 400 }
.tick input { width: auto; accent-color: var(--accent) }

.skip { position: absolute; top: -4rem; left: 1rem; z-index: 3; padding: 0.5rem 1rem; background: var(--card) }
.skip:focus { top: 0.5rem }
.brand { display: flex; align-items: center; gap: 0.6rem; color: inherit; font-size: 1.0625rem; font-weight: 650; letter-spacing: -0.01em }
.brand:hover { text-decoration: none }
.tag { padding: 0 0.4rem; border: 1px solid var(--edge); border-radius: 5px; color: var(--quiet); font-size: 0.6875rem; font-weight: 500; letter-spacing: 0 }
main, [data-live], .columns > div { display: grid; grid-template-columns: 100%; gap: 1rem; align-content: start }

.login { display: grid; gap: 1.5rem; justify-items: center; padding: 18vh 1rem 2rem }
.login main { width: min(24rem, 100%) }
.login .fields { padding: 1.5rem }

.console {
  display: grid; grid-template-columns: 13.5rem 1fr;
  background: linear-gradient(var(--line) 0 0) 13.5rem 0 / 1px 100% no-repeat var(--page);
}
.console > main { width: 100%; max-width: 82rem; margin: 0 auto; padding: 1.45rem 2rem 4rem }
.console > header {
  position: sticky; top: 0; height: 100vh; display: flex; flex-direction: column; gap: 1.5rem;
  padding: 1.75rem 0.75rem 1.25rem; overflow-y: auto;
}
.console > header > .brand, .console > header > footer { padding: 0 0.6rem }
.console > header nav { display: grid; gap: 2px }
.console > header nav a { display: flex; align-items: center; gap: 0.65rem; padding: 0.4rem 0.6rem; border-radius: 7px; color: var(--quiet); font-weight: 500; outline-offset: -2px }
[data-drafts] { display: contents }
.console > header nav a:hover { color: var(--ink); text-decoration: none }
.console > header nav a[aria-current] { background: var(--card); color: var(--ink); box-shadow: inset 0 0 0 1px var(--line) }
.console > header nav [aria-current] svg { stroke: var(--accent) }
.console > header h2 { padding: 1.1rem 0.6rem 0.3rem; color: var(--quiet); font-size: 0.75rem; font-weight: 500 }
.console > header > footer { margin-top: auto; color: var(--quiet); font-size: 0.8125rem }
.console > header footer span { display: block; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }

.halves { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem }
.columns { display: grid; grid-template-columns: 1fr 21rem; gap: 1rem; align-items: start }
@media (max-width: 70rem) {
  .columns, main > .halves { grid-template-columns: 100% }
  .answered > div { order: -1 }
}
@media (max-width: 46rem) {
  .console { display: block; background-image: none }
  .console > main { padding: 0.9rem 0.75rem 3rem }
  .console > header {
    position: static; height: auto; flex-flow: row wrap; align-items: center; justify-content: space-between; gap: 0.75rem;
    padding: 0.9rem 0.4rem 0.6rem; border-bottom: 1px solid var(--line);
  }
  .console > header nav { order: 1; display: flex; gap: 0; width: 100%; overflow-x: auto; scrollbar-width: none }
  .console > header nav a { flex: none; padding: 0.55rem 0.6rem; font-size: 0.8125rem }
  .console > header nav svg, .console > header h2, .console > header footer span { display: none }
  .console > header > footer { margin: 0 }
  .halves { grid-template-columns: 100% }
  /* iOS zooms into a field with smaller type. */
  input:not([type=file]), select, textarea { font-size: 1rem }
}
`;
