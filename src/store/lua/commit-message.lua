-- Writes what attempts have done. Each call is the entry of a message, and then the entry and the bytes of each mail
-- that its handlers wrote, approved or cancelled.
-- The message must still be queued, at the version that its attempt read, and a thread that it opens must be free.
-- Answers with the states of that mail and a blocked message whose turn has come, or with nil when nothing was written.
-- It answers 'stale', having written nothing, when a mail that was approved or cancelled has changed meanwhile.
--- @include errands
--- @include for-each-call
--- @include identities
--- @include mail-changes

local function settleAdmission(record, verdict)
  call('HDEL', prefix .. record.name, 'guest')
  if verdict == 'admitted' or not record.conversation then return end
  call('HDEL', prefix .. record.name, 'conversation')
  local conversation = record.conversation
  call('HSET', prefix .. record.name, 'alsoIn', conversation)
  record.conversation = nil
  return leaveConversation(conversation, record.id)
end

-- A handler that has timed out may still be running. Until it ends, neither its message nor its conversation runs.
local function noteOverrun(record, wait)
  local overruns = prefix .. 'overruns'
  call('ZREMRANGEBYSCORE', overruns, '-inf', digits(now))
  call('ZADD', overruns, digits(now + wait), record.id)
  if record.conversation then call('ZADD', overruns, digits(now + wait), conversationKey(record.conversation)) end
end

local function joinRouteLine(record, route)
  call('HSET', prefix .. record.name, 'job', '', 'waitsFor', route)
  call('ZADD', prefix .. 'line:' .. route, record.order, record.id)
  call('SADD', prefix .. 'lines', route)
end

local function endAttempt(record, entry, identity)
  if entry.overrun then noteOverrun(record, entry.overrun) end
  call('HDEL', prefix .. record.name, 'running', 'interruptions')
  call('HDEL', identity, 'running')
  if entry.state ~= 'queued' or not record.conversation then return end
  if record.tier == '' and entry.tier == 'stuck' then
    for _, id in ipairs(call('ZRANGE', conversationKey(record.conversation), 0, -1)) do
      if id ~= record.id then stall(id) end
    end
  end
  -- An earlier message may have been queued again during the attempt.
  call('ZADD', conversationKey(record.conversation), record.order, record.id)
  return releaseNext(record.conversation)
end

return forEachList(function(args)
  local entry, mail = readEntry(args[1], args[2]), {}
  local record = find(entry.name)
  if not record or record.state ~= 'queued' or record.version ~= entry.version then return nil end
  for index = 1, (#args - 2) / 3 do
    mail[index] = readEntry(unpack(args, 3 * index, 3 * index + 2))
    if mail[index].isChange then
      if not mayChange(mail[index]) then return 'stale' end
    elseif isTakenByAnotherName(mail[index].replyToken) then
      return nil
    end
    admitBody(mail[index].body)
  end

  local identity = prefix .. 'identity:' .. entry.fingerprint
  if entry.waitsFor then entry.tier = 'stuck' end
  local released = entry.admission and settleAdmission(record, entry.admission)
  if entry.ended then released = endAttempt(record, entry, identity) or released end
  released = (entry.discard and select(2, remove(record.name))) or (not entry.discard and save(record, entry)) or released
  if entry.waitsFor then joinRouteLine(record, entry.waitsFor) end
  -- The voice may have been cleared since this message was judged. Without a timer, nothing would release the message.
  if entry.heldVoice then call('ZADD', prefix .. 'loops:timers', 'NX', digits(now), entry.heldVoice) end
  for _, run in ipairs(entry.claims) do call('HSETNX', identity, 'run:' .. run, entry.claim) end
  keepIdentity(entry.fingerprint, entry.keepIdentity, now)

  if entry.threadEntry then addToThread(entry.threadEntry) end
  local states = {}
  for index, each in ipairs(mail) do states[index] = each.isChange and changeMail(each) or createMail(each) end
  for _, action in ipairs(entry.actions) do queueAction(record.account, record.id, action) end
  return {states, released or false}
end)
