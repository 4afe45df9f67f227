-- Stores new messages of one account, each unless this copy is known or there is no room. Answers for each with
-- 'stored', 'awaited' when it is stored and may answer a conditional mail, 'known', 'removed' for an account that is
-- gone, or a refusal of `admitMessage`.
--- @include for-each-call
--- @include budget
--- @include find-conversation
--- @include identities
--- @include repeated-ids

-- A follow-up must not overtake a larger message that found no room.
local ofAll, overShare = nil, {}

return forEachCall(function(...)
  local entry = readEntry(...)
  if isRemoved(entry.account) then return 'removed' end
  admitBody(entry.body)
  local identity = prefix .. 'identity:' .. entry.fingerprint
  local isKnown = call('EXISTS', prefix .. entry.name) == 1 or call('HEXISTS', identity, 'copy:' .. entry.id) == 1
  local refusal = isKnown and 'known' or ofAll or overShare[entry.owner] or admitMessage(entry, entry.limit)
  if refusal == 'full' or refusal == 'account' then ofAll = refusal end
  if refusal == 'share' then overShare[entry.owner] = refusal end
  if isKnown and entry.place and call('EXISTS', prefix .. entry.name) == 1 then call('HSET', prefix .. entry.name, 'place', entry.place) end
  if refusal then return refusal end

  local links = entry.links
  if links then
    local conversation, isUnverified = findConversation(links)
    entry.conversation, entry.people, entry.guest = conversation, links.people, isUnverified and 1
    entry.parent = links.answered
    entry.alsoIn = not isUnverified and links.referred ~= conversation and links.referred
    -- A reply with further recipients reveals our Message-ID to them. Its sender and our own address don't count.
    local isCopied = select(2, string.gsub(links.people, ' ', '')) > 3
    noteRepeatedIds(isCopied and links.parents or {}, function(people) return people == ' ' .. links.sender .. ' ' end)
    -- The first message with a Message-ID keeps it.
    entry.idDigest = links.idDigest and call('HSETNX', prefix .. scoped(entry.account, 'message-ids'), links.idDigest, entry.id) == 1 and links.idDigest
  end
  local isAwaited = create(entry)
  tally('message', entry.state)
  call('HSET', identity, 'copy:' .. entry.id, '')
  keepIdentity(entry.fingerprint, entry.keepIdentity, now)
  return isAwaited and 'awaited' or 'stored'
end)
