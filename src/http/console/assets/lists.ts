/** The styles of the search box, of lists of records, of conversations and of a draft's page. */
export const lists = `
.finder { display: flex; align-items: center; gap: 0.5rem; margin-bottom: 0.5rem }
.finder .box { position: relative; flex: 1 1 0 }
.finder .box .icon { position: absolute; top: 50%; left: 0.7rem; translate: 0 -50%; color: var(--quiet) }
.finder .box input { padding-left: 2.25rem; text-overflow: ellipsis }
.finder label { display: flex; flex: none; align-items: center; gap: 0.4rem; padding-left: 0.75rem; border: 1px solid var(--edge); border-radius: 7px; background: var(--card); color: var(--quiet); font-weight: 400; white-space: nowrap }
.finder label input { width: auto; height: 2.1125rem; padding: 0 0.5rem 0 0; border: 0; outline: 0; background: none }
.finder label input[value='']:not(:focus) { color: var(--quiet) }
.finder label:focus-within { outline: 2px solid var(--accent); outline-offset: -1px }
.finder button { flex: none }
.chooser { display: flex; gap: 0.5rem }
.chooser select, .chooser input { width: 13rem }

.toolbar { position: sticky; top: 0; z-index: 2; display: flex; min-height: 2.75rem; border-radius: 9px 9px 0 0; background: var(--card); box-shadow: inset 0 -1px var(--line) }
.toolbar .tabs { flex: 1 1 0; box-shadow: none }
.toolbar .tabs a { display: flex; align-items: center; gap: 0.25rem }
.selection { display: flex; flex: none; align-items: center; gap: 0.75rem; padding-left: 1rem }
.selection .actions { position: absolute; inset: 0 0.75rem 0 2.7rem; display: none }
/* The tabs keep their room, so that no row moves under the pointer. */
.list:has(.records :checked) .tabs { visibility: hidden }
.list:has(.records :checked) .selection .actions { display: flex }
.selection b { margin-right: 0.5rem }
.selection .confirm { position: relative }
@media (min-width: 62.01rem) { .selection .confirm > .card { right: auto; left: 0 } }
.selection .actions > button, .selection .button { padding: 0.2rem 0.6rem; font-size: 0.8125rem }
.pick { position: relative; z-index: 1; flex: none; margin: -0.6rem; padding: 0.6rem; cursor: pointer }
.pick input { width: 0.95rem; height: 0.95rem; accent-color: var(--accent); cursor: inherit }
@media (scripting: none) { .selection .pick { visibility: hidden } }

.records li { align-items: flex-start; gap: 0.75rem; padding-block: 0.6rem }
.records li:has(:checked) { background: color-mix(in srgb, var(--accent) 8%, transparent) }
.records .pick { margin-top: -0.4rem }
.records li > .icon { margin-top: 0.1rem; color: var(--quiet) }
.inbound > .icon, .inbound > header .icon { color: var(--accent) }
.records .inbound > .icon { color: var(--accent) }
.who { flex: 0 0 clamp(8rem, 20%, 13rem) }
.who > * { display: block; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
.who b { font-weight: 550 }
.who i { color: var(--quiet); font-style: normal; font-weight: 400 }
.who span, .date { color: var(--quiet); font-size: 0.8125rem }
.records .cause { margin-top: 0.1rem; color: var(--tone); font-size: 0.8125rem }
.state form { position: relative }
.state span:empty { display: none }
.state { display: flex; flex: none; align-items: center; justify-content: flex-end; gap: 0.4rem; color: var(--quiet) }
.records .badge { flex: none }
.date { font-variant-numeric: tabular-nums; white-space: nowrap }
.records .date { flex: none; min-width: 9.25rem; margin-top: 0.05rem; text-align: right }
.empty .small { display: block; max-width: 28rem; margin: 0.5rem auto 0 }

.tag.account { max-width: 9rem; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
.accounts .note { flex-grow: 2; display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; color: var(--tone); white-space: normal }
.rows.accounts .badge { min-width: 6.5rem }
.more > summary { color: var(--quiet) }
.more > .notice { margin-top: 0.75rem }

.conversation { display: grid; grid-template-columns: 100%; gap: 0.75rem }
.conversation > .inbound { margin-right: 8% }
.conversation > .outbound { margin-left: 8%; background: color-mix(in srgb, var(--accent) 5%, var(--card)) }
.conversation > :target { border-color: var(--accent) }
.conversation .card > header { padding-bottom: 0; border: 0 }
.conversation .card > header:last-child { padding-bottom: 0.7rem }
.conversation header > div { display: flex; flex-wrap: wrap; align-items: center; gap: 0 0.5rem }
.conversation details > summary { padding: 0 1rem 0.7rem; font-size: 0.8125rem }
.conversation details > .text { border-top: 1px solid var(--line); color: var(--quiet) }
.pictures { display: flex; flex-wrap: wrap; align-items: flex-start; gap: 0.5rem; padding: 0 1rem 0.9rem }
.pictures img { display: block; max-width: 100%; max-height: 20rem; border-radius: 7px }
.conversation .text { min-height: 0; max-height: none; padding: 0.5rem 1rem 0.9rem }

.desk { display: grid; grid-auto-flow: column; grid-auto-columns: 1fr; gap: 1rem; align-items: start }
.desk > * { display: grid; grid-template-columns: 100%; gap: 0.75rem }
.desk > :only-child { max-width: 48rem }
.desk .conversation > li { margin-inline: 0 }
.desk .conversation .text { max-height: 60vh }
.desk .facts + :is(form, .text) { border-top: 1px solid var(--line) }
.desk textarea { line-height: 1.6 }
.desk form .attachments { padding: 0; border: 0 }
.desk iframe { height: 18rem }
.desk .text { min-height: 0 }
.earlier > .conversation { margin-top: 0.75rem }
.decisions .confirm { margin-left: auto }
@media (min-width: 46.01rem) { .decisions .confirm > .card { top: auto; bottom: calc(100% + 0.4rem) } }

@media (max-width: 62rem) {
  .desk { grid-auto-flow: row; grid-template-columns: 100% }
  .finder { flex-wrap: wrap }
  .finder .box { flex-basis: 60% }
  .finder label { order: 1; flex: 1 1 40%; gap: 0.3rem; padding-left: 0.5rem; font-size: 0.8125rem }
  .finder label input { flex: 1 1 0; padding-right: 0.25rem; font-size: 0.875rem }
  .finder.brief label { display: none }
  .records li { display: grid; grid-template-columns: auto auto 1fr auto; gap: 0.1rem 0 }
  .records .pick { grid-area: 1 / 1; margin-right: 0.1rem }
  .records li > .icon { grid-area: 1 / 2; margin-right: 0.5rem }
  .records .who { grid-area: 1 / 3 / auto / -1; display: flex; align-items: baseline; gap: 0.4rem }
  .records .who b { flex: 0 1 auto }
  .records .who span { flex: 1 1 0 }
  .records .date { grid-area: 3 / 4; min-width: 0; margin-top: 0.35rem; font-size: 0.75rem }
  .records .what { grid-area: 2 / 2 / auto / -1 }
  .records .what a { font-weight: 450 }
  .records .cause { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; white-space: normal }
  .records .state { grid-area: 3 / 2 / auto / 4; flex-wrap: wrap; justify-content: flex-start; margin-top: 0.2rem }
  .state .icon { order: 1 }
  .selection .actions { flex-wrap: nowrap; gap: 0.35rem; right: 0.5rem }
  .selection .actions > :not(b) { flex: none }
  .selection b { margin-right: auto; overflow: hidden; text-overflow: ellipsis; white-space: nowrap }
  .heading .chooser, .heading .ends { flex: 1 1 0 }
  .chooser select, .chooser input { width: 100% }
  .accounts .what { order: 0; flex-basis: 50% }
  .accounts .badge { order: 1 }
  .accounts .note { order: 2; flex-basis: 100% }
  .accounts .note:empty { display: none }
  .conversation > .inbound { margin-right: 1rem }
  .conversation > .outbound { margin-left: 1rem }
}
`;
