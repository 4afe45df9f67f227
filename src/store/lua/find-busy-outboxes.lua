-- Answers with the accounts that have mail which is due or claimed, or a transport that needs attention. An account with
-- none of that, and no later mail, leaves the list of outboxes.
--- @include outbox
--- @include transport
local busy = {}

for _, account in ipairs(call('SMEMBERS', prefix .. 'outboxes')) do
  useTransportOf(account)
  local dueAt = tonumber(call('ZRANGE', outboxKey(account), 0, 0, 'WITHSCORES')[2])
  if (dueAt and dueAt <= now) or call('EXISTS', claimsKey(account), state .. ':wronged') + call('HEXISTS', state, 'pause') > 0 then
    busy[#busy + 1] = account
  elseif not dueAt then
    call('SREM', prefix .. 'outboxes', account)
  end
end
return busy
