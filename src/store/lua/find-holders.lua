-- After `daemon` come pairs of an account and a source. Answers for each with who holds its lease: 'self', 'other', or
-- 'none' when that is no living daemon. It writes nothing.
--- @include daemons
local daemon, holders = ARGV[1], {}

for index = 2, #ARGV, 2 do
  local holder = call('HGET', prefix .. scoped(ARGV[index], 'leases'), ARGV[index + 1])
  holders[index / 2] = holder == daemon and 'self' or holder and isAlive(holder) and 'other' or 'none'
end
return holders
