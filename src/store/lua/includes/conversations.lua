-- A conversation lists its queued messages in the order of acceptance, and only the first of them may run. The others
-- are blocked, and have no job until their turn comes. Their set is named `held`, but is unrelated to that state.

local function conversationKey(conversation)
  return prefix .. 'conversation:' .. conversation
end

local function firstOf(conversation)
  return call('ZRANGE', conversationKey(conversation), '0', '0')[1]
end

local function isInTurn(conversation, id)
  local first = firstOf(conversation)
  -- The first entry is stale only if something other than Mailyard changed its message.
  while first and first ~= id and call('HGET', prefix .. 'message:' .. first, 'state') ~= 'queued' do
    call('ZREM', conversationKey(conversation), first)
    first = firstOf(conversation)
  end
  return not first or first == id
end

-- Answers with the message whose turn has come, if it was blocked. The caller must give it a job.
local function releaseNext(conversation)
  local first = firstOf(conversation)
  return first and call('SREM', prefix .. 'held', first) == 1 and first
end

-- Puts a message back in its old place. One that is running stays in front until its attempt ends.
local function rejoinConversation(conversation, id, order)
  local first = firstOf(conversation)
  if first and call('HEXISTS', prefix .. 'message:' .. first, 'running') == 1 then
    call('ZADD', conversationKey(conversation), 0, first)
  end
  call('ZADD', conversationKey(conversation), order, id)
end

local function leaveConversation(conversation, id)
  call('ZREM', conversationKey(conversation), id)
  return releaseNext(conversation)
end
