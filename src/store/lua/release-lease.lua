-- Lets any daemon take a source. The last holder stays on record, after a '-', where it matches no living daemon.
--- @include source-keys
local source, daemon = unpack(ARGV, 2)

if call('HGET', leases, source) ~= daemon then return end
-- A full Redis lets a script run if its first write is a removal.
call('HDEL', leases, source)
call('HSET', leases, source, '-' .. daemon)
