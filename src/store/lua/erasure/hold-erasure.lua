-- Leases the note of an erasure for `lifetime` milliseconds. `step` is 'add' for a new note, 'renew', or 'take' for one
-- whose lease has lapsed. Answers 1 when the caller holds it.
local id, lifetime, step, request = unpack(ARGV)
local notes, leases, now = prefix .. 'erasures', prefix .. 'erasures:leases', clock()

-- A full Redis lets a script run if its first write is a removal.
call('ZREMRANGEBYSCORE', leases, '-inf', digits(now))
if step == 'add' then call('HSET', notes, id, request) end
if call('HEXISTS', notes, id) == 0 or (step == 'take' and call('ZSCORE', leases, id)) then return 0 end
call('ZADD', leases, digits(now + lifetime), id)
return 1
