-- Marks queued messages as running. For each it answers with one of:
--   gone     the job is a leftover
--   blocked  an earlier message of its conversation is still queued; it gives up its job
--   busy     a copy of it is running, or a run of it or of its conversation has timed out and not ended
--   suspect  processes have died with it in hand more than `maxInterruptions` times, `correction` included
--   begun    and then the record, that count, the claims of its copies, where its bytes are, its turn if unverified,
--            the name of the record that it answers, and the secret from which the ids of its mail are made
-- A record that another `runner` has marked was interrupted.
--- @include for-each-call
--- @include records

local function isOverrunning(name)
  return tonumber(call('ZSCORE', prefix .. 'overruns', name) or 0) > now
end

return forEachCall(function(id, job, fingerprint, runner, ordered, maxInterruptions, correction, seed)
  local key, identity = prefix .. 'message:' .. id, prefix .. 'identity:' .. fingerprint
  local state, reason, version, owner, data, running, interruptions, body, conversation, unverified, parent = unpack(call('HMGET', key,
    'state', 'reason', 'version', 'job', 'data', 'running', 'interruptions', 'body', 'conversation', 'guest', 'parent'))
  if state ~= 'queued' or owner ~= job then return {'gone'} end

  local added = correction + ((running and running ~= runner) and 1 or 0)
  interruptions = added ~= 0 and call('HINCRBY', key, 'interruptions', added) or tonumber(interruptions or 0)
  if running then call('HDEL', key, 'running') end

  local mustWait = ordered == '1' and conversation and not isInTurn(conversation, id)
  if mustWait and not unverified then
    call('HSET', key, 'job', '', 'version', version + 1)
    call('SADD', prefix .. 'held', id)
    if call('HGET', prefix .. 'message:' .. firstOf(conversation), 'tier') == 'stuck' then stall(id) end
    return {'blocked'}
  end
  local copy = call('HGET', identity, 'running')
  if copy and copy ~= id and call('HEXISTS', prefix .. 'message:' .. copy, 'running') == 1 then return {'busy'} end
  if isOverrunning(id) or (ordered == '1' and conversation and not mustWait and isOverrunning(conversationKey(conversation))) then
    return {'busy'}
  end
  if interruptions > tonumber(maxInterruptions) then return {'suspect'} end

  call('HSET', key, 'running', runner)
  if call('HSET', identity, 'running', id) == 1 and call('HLEN', identity) == 1 then call('PEXPIRE', identity, hour) end
  if call('HSETNX', key, 'seed', seed) == 0 then seed = call('HGET', key, 'seed') end
  local turn = unverified and (mustWait and 'early' or 'due')
  return {'begun', {state, reason, version, job, data}, interruptions, call('HGETALL', identity), body, turn, parent, seed}
end)
