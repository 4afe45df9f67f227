-- Records what is wrong with a source.
--- @include accounts
--- @include source-keys
local source, problem = unpack(ARGV, 2)

if isRemoved(account) then return end
-- A full Redis lets a script run if its first write is a removal.
call('HDEL', health, 'error:' .. source)
call('HSET', health, 'error:' .. source, problem)
noteUnsettled(account)
