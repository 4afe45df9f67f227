-- Answers with [source, mailbox] for each stored position, the most recently used first.
--- @include source-keys
local found = {}
for _, source in ipairs(call('HKEYS', leases)) do
  local mailbox = call('HGET', positionKey(source), 'mailbox')
  local taken, synced = unpack(call('HMGET', health, 'taken:' .. source, 'synced:' .. source))
  if mailbox then found[#found + 1] = {source, mailbox, math.max(tonumber(taken or 0), tonumber(synced or 0))} end
end
table.sort(found, function(one, other) return one[3] > other[3] end)
return found
