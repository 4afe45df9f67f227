-- Tracks how much of the budget each owner uses. A sender owns their messages, and the mail and threads that those
-- cause. An owner is written as ACCOUNT/SENDER. Records from before format 3 have no owner.
-- A record's tier says whether it can be pruned. 'first' (finished) and 'last' (unread) can be. '' (in progress) and
-- 'stuck' are pinned. A stuck record waits for a retry, a place on its route, an earlier stuck message, or an operator.
local function isPinned(tier)
  return tier == '' or tier == 'stuck'
end

local function sharesKey(tier)
  return prefix .. 'shares:' .. (tier == '' and 'queued' or tier)
end

-- Senders who differ only in digits count as one owner for pruning, but never for refusing mail.
local function shareOf(tier, owner)
  if isPinned(tier) then return owner end
  local account, sender = string.match(owner, '^([^/]*/)(.*)$')
  return account .. string.gsub(sender, '%d+', '0')
end

local function accountOfOwner(owner)
  return string.match(owner, '^[^/]*')
end

-- Each tier is also shared out by account, under this name.
local function byAccount(tier)
  return 'accounts:' .. (isPinned(tier) and 'pinned' or tier)
end

local function addToScore(key, member, amount)
  if tonumber(call('ZINCRBY', key, digits(amount), member)) <= 0 then call('ZREM', key, member) end
end

-- The records of one share in a tier that is pruned, oldest first.
local function membersKey(tier, share)
  return sharesKey(tier) .. ':' .. share
end

-- Counts bytes towards the budget. A negative number frees them.
local function charge(tier, owner, bytes)
  count(meta, 'bytes', bytes)
  if isPinned(tier) then count(meta, 'pinned', bytes) end
  if not owner or bytes == 0 then return end
  if tier == 'last' then count(meta, 'unread', bytes) end
  addToScore(sharesKey(tier), shareOf(tier, owner), bytes)
  addToScore(sharesKey(byAccount(tier)), accountOfOwner(owner), bytes)
end

local function bytesOf(tier, owner)
  return tonumber(call('ZSCORE', sharesKey(tier), shareOf(tier, owner)) or 0)
end
