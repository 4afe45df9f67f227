-- The byte budget. `limit` is {size, prunes}: the caller's own budget, and whether it is a daemon.
--- @include records

-- The part of the budget that outbound mail may take beyond it, so that an application can answer a full store's messages.
local headroom = 0.2

-- Only daemons prune, and every other process goes by their budget.
local function budgetOf(limit)
  return not limit.prunes and tonumber(call('HGET', meta, 'budget')) or limit.size
end

-- Whether queued and failed records leave room for this entry.
local function hasRoom(entry, limit)
  local budget, pinned = budgetOf(limit), countOf(meta, 'pinned')
  if pinned == 0 or pinned + entry.bytes <= budget then return true end
  return entry.type == 'mail' and countOf(meta, 'pinnedMail') < budget * headroom
end

-- Threads' data stays long after its mail has gone, so it has no more than the headroom beyond the budget.
local function hasRoomForData(bytes, limit)
  return bytes == 0 or countOf(meta, 'pinned') + bytes <= budgetOf(limit) * (1 + headroom)
end

-- Removes at most `most` finished records, oldest first, until `needed` more bytes fit.
local function makeRoom(needed, limit, most)
  for _ = 1, limit.prunes and most or 0 do
    if countOf(meta, 'bytes') + needed <= limit.size then break end
    local first = call('ZRANGE', prefix .. 'expiry:first', 0, 0)[1]
    local oldest = first or call('ZRANGE', prefix .. 'expiry:last', 0, 0)[1]
    if not oldest then break end
    remove(oldest)
    if not first then call('HINCRBY', meta, 'unreadPruned', 1) end
  end
end
