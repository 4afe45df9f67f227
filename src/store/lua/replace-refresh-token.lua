-- Stores the refresh token of a new login.
--- @include refresh-tokens
local origin, token = unpack(ARGV, 3)

local line = lineOf(origin)
storeToken(line, token)
call('HSET', key, 'newest', line)
