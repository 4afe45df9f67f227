-- Writes that a mail is cancelled for some or all of its recipients, unless a worker has claimed it.
--- @include deliveries
--- @include transition

return transition(function(record, entry)
  if isClaimed(record, now) then return 'finished' end
  if record.claim then
    recoverClaim(record, now)
    return 'stale'
  end
  save(record, entry)
  if entry.state ~= record.state then noteDelivery(record.id, entry.state) end
  return 'saved'
end)
