-- Writes that a mail is cancelled for some or all of its recipients, unless a worker has claimed it.
--- @include transition

return transition(function(record, entry)
  if isClaimed(record, now) then return 'finished' end
  save(record, entry)
  return 'saved'
end)
