-- Gives a source to a daemon, unless another living one has it. Answers 1 when the daemon holds it.
--- @include daemons
--- @include accounts
--- @include source-keys
local source, daemon = unpack(ARGV, 2)

local holder = call('HGET', leases, source)
if isRemoved(account) or not isAlive(daemon) or (holder and holder ~= daemon and isAlive(holder)) then return 0 end
call('HSET', leases, source, daemon)
call('HSET', health, 'taken:' .. source, clock())
return 1
