-- Removes one entry of a key, which is a hash's field or a member, or else the whole key when `type` is 'key'. With `old`
-- and `new`, a field that still has the old value gets the new one.
local name, type, entry, old, new = unpack(ARGV)
local key = prefix .. name
if type == 'key' then return call('DEL', key) end
if type == 'set' then return call('SREM', key, entry) end
if type == 'zset' then return call('ZREM', key, entry) end
if type == 'list' then return call('LREM', key, 0, entry) end
if not old then return call('HDEL', key, entry) end
if call('HGET', key, entry) == old then call('HSET', key, entry, new) end
