-- The keys of the sources of one account, which is the script's first argument.
local account = ARGV[1]
local leases, health = prefix .. scoped(account, 'leases'), prefix .. scoped(account, 'health')

local function positionKey(source)
  return prefix .. scoped(account, 'position:' .. source)
end
