-- Finds a new message's conversation from the `links` of its entry. Referring to an earlier message counts only for the
-- people who were on it, and for what a colleague has sent by hand. A sender who has a reply token but is unknown to its thread is unverified, until routing
-- admits or dismisses them.

local function recordNamed(parent)
  local id = call('HGET', prefix .. scoped(parent.account, 'message-ids'), parent.digest)
  if id then return 'message:' .. id end
  local name = 'mail:' .. (call('GET', prefix .. 'alias:' .. scoped(parent.account, parent.localPart)) or parent.localPart)
  return (call('HGET', prefix .. name, 'account') or 'default') == parent.account and name or 'mail:'
end

-- Also sets `links.answered` to the name of the record that the message answers, when that is stored, and
-- `links.referred` to the conversation of a mail of ours that it names. People answer from other addresses too.
local function conversationOfParents(links)
  for index, parent in ipairs(links.parents) do
    local name = recordNamed(parent)
    local state, conversation, people, unverified = unpack(call('HMGET', prefix .. name, 'state', 'conversation', 'people', 'guest'))
    if index == 1 and state then links.answered = name end
    if string.sub(name, 1, 5) == 'mail:' then links.referred = links.referred or conversation end
    if conversation and links.isByHand then return conversation end
    if conversation and people and not unverified and string.find(people, ' ' .. links.sender .. ' ', 1, true) then
      return conversation
    end
  end
end

local function isParticipant(threadId, sender)
  local participants = call('HGET', prefix .. 'thread:' .. threadId .. ':state', 'participants') or ''
  return string.find('\n' .. participants, '\n' .. sender .. '\n', 1, true)
end

-- Finds the conversation through a thread. A participant may refer to a message that they were not on, or whose record
-- has been pruned.
local function conversationOfThreads(links)
  for _, parent in ipairs(links.parents) do
    for threadId in string.gmatch(call('GET', prefix .. 'threads-of:' .. scoped(parent.account, parent.digest)) or '', '[^\n]+') do
      if isParticipant(threadId, links.sender) then return call('GET', prefix .. 'thread:' .. threadId .. ':conversation') end
    end
  end
end

-- Matches the last "recipients" list in the JSON, since the user's data comes earlier and may have the same key.
local function isRecipient(stored, sender)
  local recipients = string.match(stored, '^.*"recipients":(%b[])') or ''
  return string.find(string.lower(recipients), '"' .. sender .. '"', 1, true)
end

-- Answers with the conversation of the first known token, and whether its thread knows the sender.
local function conversationOfTokens(links)
  for _, token in ipairs(links.tokens) do
    local stored = call('HGET', prefix .. 'token:' .. token, 'grant')
    if stored then
      local threadId = string.match(stored, '"threadId":"([^"]+)"')
      local isKnown = isRecipient(stored, links.sender) or isParticipant(threadId, links.sender)
      return call('GET', prefix .. 'thread:' .. threadId .. ':conversation') or threadId, isKnown
    end
  end
end

-- Answers with the conversation, and whether the sender is unverified in it. The hash field `guest` stores that flag.
local function findConversation(links)
  local ofParents = conversationOfParents(links) or conversationOfThreads(links)
  local ofTokens, isKnown = conversationOfTokens(links)
  if ofTokens and ofTokens ~= ofParents then return ofTokens, not isKnown and not links.isByHand end
  return ofParents or links.conversation, false
end
