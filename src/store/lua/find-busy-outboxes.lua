-- Answers with the accounts that have mail which is due, claimed or to be reviewed, or a transport that needs attention. An account with
-- none of that, and no later mail, leaves the list of outboxes.
--- @include outbox
--- @include transport
local busy = {}

local function firstDue(outbox)
  return tonumber(call('ZRANGE', outbox, 0, 0, 'WITHSCORES')[2]) or math.huge
end

for _, account in ipairs(call('SMEMBERS', prefix .. 'outboxes')) do
  useTransportOf(account)
  local dueAt = math.min(firstDue(outboxKey(account)), firstDue(conditionalKey(account)))
  if dueAt <= now or call('EXISTS', claimsKey(account), reviewsKey(account), state .. ':wronged') + call('HEXISTS', state, 'pause') > 0 then
    busy[#busy + 1] = account
  elseif dueAt == math.huge then
    call('SREM', prefix .. 'outboxes', account)
  end
end
return busy
