-- Queues a mail again, unless a worker has claimed it.
--- @include transition

return transition(function(record, entry)
  if isClaimed(record, now) then return 'running' end
  local dueAt = call('ZSCORE', outboxOf(record), outboxMember(record))
  if dueAt and tonumber(dueAt) <= now then return 'due' end
  if record.claim then
    recoverClaim(record, now)
    return 'stale'
  end
  save(record, entry)
  return 'saved'
end)
