-- Notes the accounts of a starting daemon's file, which are the arguments. If one of them belongs to an account that was
-- added at run time, or is being removed, it answers with that id and writes nothing.
--- @include accounts
local configured = prefix .. 'accounts:configured'

for _, account in ipairs(ARGV) do
  if call('HEXISTS', prefix .. 'accounts', account) + call('HEXISTS', prefix .. 'accounts:removing', account) > 0 then return account end
end
local former = call('SMEMBERS', configured)
-- A full Redis lets a script run if its first write is a removal.
call('DEL', configured)
for _, account in ipairs(former) do noteUnsettled(account) end
for _, account in ipairs(ARGV) do
  call('SADD', configured, account)
  call('SREM', prefix .. 'accounts:removed', account)
  call('DEL', prefix .. 'accounts:purged:' .. account)
  noteUnsettled(account)
end
