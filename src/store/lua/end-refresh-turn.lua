-- Ends a holder's turn. It stores the token `after`, unless a login has replaced the token `before` meanwhile.
--- @include accounts
--- @include refresh-tokens
local line, holder, before, after = unpack(ARGV, 3)

if after ~= '' and (call('HGET', key, 'token:' .. line) or '') == before and not isRemoved(account) then
  storeToken(line, after)
  if before == '' then call('HSET', key, 'newest', line) end
end
if call('HGET', key, 'holder') == holder then call('HDEL', key, 'holder', 'until', 'called') end
