-- The byte budget. `limit` is {size, prunes}: the caller's own budget, and whether it is a daemon.
--- @include accounts
--- @include records

-- Fractions of the budget. `headroom` is how far the store may exceed the budget for a while. `share` is the most that
-- one sender, all unread mail, or all mail that awaits routing may take at the expense of others. The space above
-- `maxPinned` is reserved for senders who have pinned no more than `smallShare`.
local headroom, share, maxPinned, smallShare = 0.2, 0.1, 0.75, 0.01

-- Only daemons prune, so every other process uses the budget that the daemons have stored.
local function budgetOf(limit)
  return not limit.prunes and tonumber(call('HGET', meta, 'budget')) or limit.size
end

-- Whether what is pinned leaves room for this entry. Outbound mail may use the headroom, so that an application can
-- answer the messages of a full store. A lone record may be larger than the budget.
local function hasRoom(entry, limit)
  local budget, pinned = budgetOf(limit), countOf(meta, 'pinned')
  if pinned + entry.bytes <= budget or (pinned == countOf(meta, 'threadData') and pinned < budget * share) then return true end
  return entry.type == 'mail' and countOf(meta, 'pinnedMail') < budget * headroom
end

-- Threads outlive their mail by a long time, so they may exceed the budget only by the headroom.
local function hasRoomForThread(bytes, limit)
  return bytes == 0 or countOf(meta, 'pinned') + bytes <= budgetOf(limit) * (1 + headroom)
end

-- Whether this message's sender has already pinned as much as one sender may.
local function isOverShare(entry, limit)
  local budget, own = budgetOf(limit), bytesOf('', entry.owner) + bytesOf('stuck', entry.owner)
  if own <= budget * smallShare then return false end
  if countOf(meta, 'pinned') + entry.bytes > budget * maxPinned then return true end
  local kept = countOf(meta, 'bytes') - countOf(meta, 'unread') - bytesOf('first', entry.owner)
  return own + entry.bytes > budget * share and kept + entry.bytes > budget
end

local function pinnedBy(account)
  return tonumber(call('ZSCORE', sharesKey(byAccount('')), account) or 0)
end

-- An account may pin no more than it leaves free for the others. Its outbound mail may take a little more, so that it
-- can still answer.
local function isOverAccountShare(account, bytes, isOutbound, limit)
  local budget, own = budgetOf(limit), pinnedBy(account)
  return own > 0 and own + bytes > budget * (isOutbound and 1 + share or 1) - countOf(meta, 'pinned') and isShared()
end

-- Takes the oldest record from the largest share of a tier, if that share has more than `min` bytes.
local function takeOfLargest(tier, min)
  while true do
    local largest, bytes = unpack(call('ZREVRANGE', sharesKey(tier), 0, 0, 'WITHSCORES'))
    if not largest or tonumber(bytes) <= min then return nil end
    local name = call('ZPOPMIN', membersKey(tier, largest))[1]
    if name then return name end
    -- Something other than Mailyard has deleted its records.
    call('ZREM', sharesKey(tier), largest)
  end
end

-- Like `takeOfLargest`, but only the account that has most of the tier loses anything.
local function takeOfLargestAccount(tier, min)
  local largest, second = unpack(call('ZREVRANGE', sharesKey(byAccount(tier)), 0, 1))
  if not second then return takeOfLargest(tier, min) end
  local hasLargestShare = accountOfOwner(call('ZREVRANGE', sharesKey(tier), 0, 0)[1] or '') == largest
  return hasLargestShare and takeOfLargest(tier, min) or takeOfLargest(byAccount(tier), 0)
end

local function oldestOf(tier)
  return call('ZRANGE', prefix .. 'expiry:' .. tier, 0, 0)[1]
end

-- Removes an unread record. It keeps a count and some of the ids, until a daemon logs them.
local function pruneUnread(name)
  local from = string.gsub(call('HGET', prefix .. name, 'owner') or 'unknown', '^default/', '')
  if remove(name) and call('HINCRBY', meta, 'unreadPruned', 1) <= 50 then
    call('RPUSH', prefix .. 'pruned', string.match(name, ':(.*)') .. ' from ' .. from)
  end
end

-- Removes one record if `needed` more bytes do not fit, and answers whether it did. `arriving` is the part of `needed`
-- that has not been routed yet.
local function pruneOne(needed, size, arriving)
  local excess = countOf(meta, 'bytes') + needed - size
  if excess <= 0 then return false end
  local unread = countOf(meta, 'unread') > size * share and takeOfLargestAccount('last', 0)
  if not unread then
    -- What is not routed yet may prove to be junk, so it pushes out no more than its share.
    if excess <= countOf(meta, 'arriving') + arriving - size * share then return false end
    local finished = takeOfLargestAccount('first', size * share) or oldestOf('first')
    if finished then
      remove(finished)
      return true
    end
    unread = takeOfLargestAccount('last', 0) or oldestOf('last')
  end
  if unread then pruneUnread(unread) end
  return unread ~= nil
end

-- Prunes at most `max` records, until `needed` more bytes fit. Answers whether more could be pruned.
local function makeRoom(needed, limit, max, arriving)
  for _ = 1, limit.prunes and max or 0 do
    if not pruneOne(needed, limit.size, arriving or 0) then return false end
  end
  return limit.prunes
end

-- Makes room for a new message. Answers nil when it fits, 'full' when it must wait for others to move on, 'account' when
-- it must wait for its account's earlier mail, and 'share' when it must wait for its sender's.
local function admitMessage(entry, limit)
  local isCounted = isPinned(entry.tier)
  if isCounted and not hasRoom(entry, limit) then
    call('HSET', meta, 'refused', digits(countOf(meta, 'pinned')) .. ' ' .. digits(budgetOf(limit)))
    return 'full'
  end
  if isCounted and isOverAccountShare(entry.account, entry.bytes, false, limit) then return 'account' end
  if isCounted and isOverShare(entry, limit) then
    call('HSET', meta, 'refusedOwner', digits(now) .. ' ' .. entry.owner)
    return 'share'
  end
  makeRoom(entry.bytes, limit, 100000, entry.bytes)
  local excess = countOf(meta, 'bytes') + entry.bytes - limit.size
  if isCounted and limit.prunes and excess > limit.size * headroom and countOf(meta, 'arriving') > 0 then
    -- When one account's backlog has used up the headroom, the others get as much again.
    if not isShared() or excess > 2 * limit.size * headroom then return 'full' end
    if pinnedBy(entry.account) > limit.size * smallShare then return 'account' end
  end
  call('HDEL', meta, 'refused')
end
