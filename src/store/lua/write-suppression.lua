-- Writes an address's entry in an account's suppression list, if that is still `known`, which is empty for none.
-- Answers 1 when it was written.
local account, address, known, entry = unpack(ARGV)
local list = prefix .. scoped(account, 'suppressions')
if (call('HGET', list, address) or '') ~= known then return 0 end
call('HSET', list, address, entry)
return 1
