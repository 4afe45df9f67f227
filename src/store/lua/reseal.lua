-- Replaces a field of the hash `name`, if it still has the value `before`. Answers 1 when it did. A refresh token stays as
-- it is during a turn, whose holder would otherwise take the change for a new login and drop its successor.
local name, field, before, after = unpack(ARGV)

local key = prefix .. name
if call('HGET', key, field) ~= before or (name ~= 'accounts' and call('HEXISTS', key, 'holder') == 1) then return 0 end
call('HSET', key, field, after)
return 1
