-- Stores an account that is added or changed at run time. Answers 'added', 'changed', 'configured' when a daemon has it
-- in its file, 'removing' while its removal is unfinished, or 'stale' when `expected` is given and is not its version.
-- What was known of its health no longer counts.
--- @include accounts
--- @include source-keys
--- @include transport
local entry, version, expected = unpack(ARGV, 2)

if call('SISMEMBER', prefix .. 'accounts:configured', account) == 1 then return 'configured' end
if call('HEXISTS', prefix .. 'accounts:removing', account) == 1 then return 'removing' end
if expected and call('HGET', prefix .. 'accounts:versions', account) ~= expected then return 'stale' end
local isNew = call('HSET', prefix .. 'accounts', account, entry) == 1
call('HSET', prefix .. 'accounts:versions', account, version)
call('SREM', prefix .. 'accounts:removed', account)
call('DEL', prefix .. 'accounts:purged:' .. account)

for _, field in ipairs(call('HKEYS', health)) do
  if field ~= 'refetch' and not string.find(field, '^taken:') then call('HDEL', health, field) end
end
useTransportOf(account)
call('HDEL', state, 'pause', 'prober', 'proberUntil')
noteUnsettled(account)
noteAccountsChanged(version)
return isNew and 'added' or 'changed'
