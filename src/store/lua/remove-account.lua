-- Takes an account out of service with its logins and its tokens, and notes what is left to do: 'cancel' its mail, or
-- 'purge' all of it. Answers 'removed', 'configured' when a daemon has it in its file, or 'unknown'. An account that is
-- out of service already can still be purged. Its connect links die, even if none of them has made the account yet.
--- @include accounts
--- @include api-tokens
local account, work, version, marks = unpack(ARGV)

if call('SISMEMBER', prefix .. 'accounts:configured', account) == 1 then return 'configured' end
local links = prefix .. scoped(account, 'connect-links')
for _, link in ipairs(call('ZRANGE', links, 0, -1)) do call('DEL', prefix .. 'connect-link:' .. link) end
call('DEL', links)
local removed, removing = prefix .. 'accounts:removed', prefix .. 'accounts:removing'
local traces = call('SISMEMBER', removed, account) + call('EXISTS', prefix .. scoped(account, 'leases'),
  prefix .. 'index:message:account:' .. account, prefix .. 'index:mail:account:' .. account)
if call('HDEL', prefix .. 'accounts', account) == 0 and (work ~= 'purge' or traces == 0) then return 'unknown' end

for _, hash in ipairs({'accounts:versions', 'accounts:states'}) do call('HDEL', prefix .. hash, account) end
call('ZREM', prefix .. 'accounts:unsettled', account)
local grants, tokens = prefix .. scoped(account, 'grants'), prefix .. scoped(account, 'api-tokens:own')
for _, grant in ipairs(call('SMEMBERS', grants)) do call('DEL', prefix .. scoped(account, 'grant:' .. grant)) end
for _, token in ipairs(call('SMEMBERS', tokens)) do removeApiToken(token) end
call('DEL', grants)
call('SET', prefix .. scoped(account, 'former-marks'), marks, 'NX')
call('SADD', removed, account)
call('HSET', removing, account, work)
noteAccountsChanged(version)
return 'removed'
