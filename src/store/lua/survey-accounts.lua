-- Describes the work that waits in all accounts. ARGV has the accounts whose sent copies are to be counted. Answers with
-- a row for each outbox that has mail, the accounts with copies to file, and the few that have pinned the most.
--- @include outbox
--- @include transport
local outboxes, filing = {}, {}

for _, account in ipairs(call('SMEMBERS', prefix .. 'outboxes')) do
  local outbox = outboxKey(account)
  local count, claimed = call('ZCARD', outbox), call('ZCARD', claimsKey(account))
  if count + claimed > 0 then
    useTransportOf(account)
    local later = call('ZCOUNT', outbox, '(' .. digits(now), '+inf')
    local lag = math.max(now - tonumber(call('ZRANGE', outbox, 0, 0, 'WITHSCORES')[2] or now), 0)
    outboxes[#outboxes + 1] = {account, count - later, claimed, later, lag, call('HEXISTS', state, 'pause')}
  end
end
for _, account in ipairs(ARGV) do
  if call('EXISTS', prefix .. 'index:mail:' .. scoped(account, 'copy-pending')) == 1 then filing[#filing + 1] = account end
end
return {outboxes, filing, call('ZREVRANGE', prefix .. 'shares:accounts:pinned', 0, 2)}
