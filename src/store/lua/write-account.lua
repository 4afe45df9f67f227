-- Stores an account that is added or changed at run time. Answers 'added', 'changed', 'configured' when a daemon has it
-- in its file, 'removing' while its removal is unfinished, or 'stale' when `expected` is given and is not its version.
-- An account that does not exist has the version 'none'. A connect link is used up in the same step, and one that is
-- used or gone answers 'spent'. What was known of the account's health no longer counts.
--- @include accounts
--- @include source-keys
--- @include transport
local entry, version, expected, link, browser = unpack(ARGV, 2)

if call('SISMEMBER', prefix .. 'accounts:configured', account) == 1 then return 'configured' end
if call('HEXISTS', prefix .. 'accounts:removing', account) == 1 then return 'removing' end
link = link and prefix .. 'connect-link:' .. link
if link and (call('EXISTS', link) == 0 or call('HEXISTS', link, 'usedBy') == 1) then return 'spent' end
if expected and (call('HGET', prefix .. 'accounts:versions', account) or 'none') ~= expected then return 'stale' end
if link then call('HSET', link, 'usedBy', browser) end
local isNew = call('HSET', prefix .. 'accounts', account, entry) == 1
call('HSET', prefix .. 'accounts:versions', account, version)
call('SREM', prefix .. 'accounts:removed', account)
call('DEL', prefix .. 'accounts:purged:' .. account, prefix .. scoped(account, 'former-marks'))

for _, field in ipairs(call('HKEYS', health)) do
  if field ~= 'refetch' and field ~= 'refusedAction' and not string.find(field, '^taken:') then call('HDEL', health, field) end
end
useTransportOf(account)
call('HDEL', state, 'pause', 'prober', 'proberUntil')
noteUnsettled(account)
noteAccountsChanged(version)
return isNew and 'added' or 'changed'
