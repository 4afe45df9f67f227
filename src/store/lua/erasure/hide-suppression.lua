-- Moves an address's suppression to the name under which it holds without the address.
local account, address, name, entry = unpack(ARGV)
local list = prefix .. scoped(account, 'suppressions')
if call('HDEL', list, address) == 1 then call('HSETNX', list, name, entry) end
