-- Stores new messages, each unless this copy is known or the store is full. Answers 'stored', 'known' or 'full' for each.
-- Bytes that stay in Redis are set just before, in the same transaction: Lua would copy and hash all of them.
--- @include for-each-call
--- @include budget
--- @include find-conversation

-- A follow-up must not overtake a larger message that found no room.
local isFull = false

return forEachCall(function(fields, data)
  local entry = readEntry(fields, data)
  admitBody(entry.body)
  local identity = prefix .. 'identity:' .. entry.fingerprint
  local isKnown = call('EXISTS', prefix .. entry.name) == 1 or call('HEXISTS', identity, 'copy:' .. entry.id) == 1
  isFull = isFull or not (isKnown or hasRoom(entry, entry.limit))
  local refusal = isKnown and 'known' or isFull and 'full'
  if refusal then
    discardBody(entry.name, entry.body)
    return refusal
  end
  makeRoom(entry.bytes, entry.limit, 100000)

  local links = entry.links
  if links then
    local conversation, isGuest = findConversation(links)
    entry.conversation, entry.people, entry.guest = conversation, links.people, isGuest and 1
    entry.parent = links.answered
    -- The first message with a Message-ID keeps it.
    entry.idDigest = links.idDigest and call('HSETNX', prefix .. 'message-ids', links.idDigest, entry.id) == 1 and links.idDigest
  end
  create(entry)
  tally('message', entry.state)
  call('HSET', identity, 'copy:' .. entry.id, '')
  call('PEXPIRE', identity, digits(entry.keepIdentity))
  return 'stored'
end)
