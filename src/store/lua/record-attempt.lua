-- Writes the outcome of an attempt to send a mail, and ends its claim. The entry's `attempt` has the name and the time
-- of that claim, the owner of the transport, whether the relay took the mail, and the length of any rate limit's window.
-- Answers 'due' when this attempt has been written already, and 'finished' when the mail is no longer queued.
--- @include transition
--- @include deliveries
--- @include errands
--- @include transport

-- A reply may leave from another account than the one that its message came to.
local function accountOfMessage(id)
  return call('HGET', prefix .. 'message:' .. id, 'account') or 'default'
end

return transition(function(record, entry)
  local attempt, key = entry.attempt, prefix .. record.name
  if call('HGET', key, 'lastClaim') == attempt.claim then return 'due' end
  useTransportOf(attempt.transportOwner)
  if attempt.isSent then noteSent(attempt.claimedAt) end
  if attempt.isSent and attempt.per then putInWindow(attempt.claim, now, attempt.per) else call('ZREM', window, attempt.claim) end
  if record.state ~= 'queued' then return 'finished' end

  call('HSET', key, 'lastClaim', attempt.claim)
  if record.claim == attempt.claim then dropClaim(record) end
  save(record, entry)
  if attempt.isSent and entry.isLateAnswer then renewTurn(record) end
  if attempt.isSent and entry.answers then queueAction(accountOfMessage(entry.answers), entry.answers, cjson.encode({flag = {'\\Answered'}}), true) end
  for _, alias in ipairs(entry.aliases or {}) do call('SET', prefix .. 'alias:' .. alias, record.id, 'PX', entry.keepAlias) end
  if entry.state ~= 'queued' then noteDelivery(record.id, entry.state) end
  return 'saved'
end)
