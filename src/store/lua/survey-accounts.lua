-- Describes the work that waits in all accounts. ARGV has for how many milliseconds a refused action counts, and the
-- accounts as JSON: each has its `id`, `mayFile` if its sent copies are to be counted, and `mailboxes` if it can send.
-- Answers with JSON for each outbox that has mail, the accounts with copies to file, those with a refused action, and
-- the few that have pinned the most.
--- @include backlog
--- @include transport
local refusedSince = now - tonumber(ARGV[1])
local outboxes, filing, refusing, mailboxes = {}, {}, {}, {}

for _, account in ipairs(cjson.decode(ARGV[2])) do
  local id = account.id
  mailboxes[id] = account.mailboxes
  if account.mayFile and call('EXISTS', prefix .. 'index:mail:' .. scoped(id, 'copy-pending')) == 1 then filing[#filing + 1] = id end
  local refusal = call('HGET', prefix .. scoped(id, 'health'), 'refusedAction')
  if refusal and cjson.decode(refusal).at > refusedSince then refusing[#refusing + 1] = id end
end
for _, account in ipairs(call('SMEMBERS', prefix .. 'outboxes')) do
  local backlog = readBacklog(account, mailboxes[account])
  if backlog.due + backlog.active + backlog.later > 0 then
    useTransportOf(account)
    backlog.account, backlog.hasPause = account, call('HEXISTS', state, 'pause') == 1
    outboxes[#outboxes + 1] = cjson.encode(backlog)
  end
end
return {outboxes, filing, refusing, call('ZREVRANGE', prefix .. 'shares:accounts:pinned', 0, 2)}
