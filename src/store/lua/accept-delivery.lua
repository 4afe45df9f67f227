-- Turns notes from `noteDelivery` into queued records, and skips any note that another daemon has taken. A note that
-- comes with no entry is dropped.
--- @include accounts
--- @include for-each-call
--- @include records

return forEachCall(function(note, fields, data)
  if call('LREM', prefix .. 'deliveries', 1, note) == 0 or not fields then return end
  local entry = readEntry(fields, data)
  if call('EXISTS', prefix .. entry.name) == 0 and not isRemoved(entry.account) then create(entry) end
end)
