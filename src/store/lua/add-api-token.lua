-- Stores a token of the API. Answers 0 when its account has been removed.
--- @include accounts
local id, stored = unpack(ARGV)

local token = cjson.decode(stored)
if token.account and isRemoved(token.account) then return 0 end
call('HSET', prefix .. 'api-tokens', id, stored)
call('ZADD', prefix .. 'expiry:api-tokens', digits(token.expiresAt), id)
if token.account then call('SADD', prefix .. scoped(token.account, 'api-tokens:own'), id) end
return 1
