-- Replaces what is noted of an account's state, if that is still `before`, and stores the entry of any event with it. An
-- empty `after` forgets an account, unless another daemon may know it. The account is due for another look at
-- `lookAt`, if that is given, or at once if something has happened since `dueAt`.
--- @include accounts
--- @include records
local account, dueAt, before, after, lookAt, fields, data = unpack(ARGV)

local states, unsettled = prefix .. 'accounts:states', prefix .. 'accounts:unsettled'
if (call('HGET', states, account) or '') ~= before then return end
if isRemoved(account) then after, lookAt, fields = '', '', nil end
local isKnown = call('SISMEMBER', prefix .. 'accounts:configured', account) + call('HEXISTS', prefix .. 'accounts', account) > 0
if after == '' and isKnown then after, lookAt = before, digits(now + 5000) end
if call('ZSCORE', unsettled, account) == dueAt then
  call('ZREM', unsettled, account)
  if lookAt ~= '' then call('ZADD', unsettled, lookAt, account) end
end
if after == '' then call('HDEL', states, account) else call('HSET', states, account, after) end
if fields then create(readEntry(fields, data)) end
