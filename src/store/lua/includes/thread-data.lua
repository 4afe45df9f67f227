-- A thread's data, when it is large, is stored once for all the tokens that hold it. It counts as pinned bytes, until
-- the last of those tokens is gone.
--- @include counters

local function dataKey(id)
  return prefix .. 'thread-data:' .. id
end

-- The id of the data that a stored token refers to, unless it holds its data itself.
local function dataIdOf(stored)
  return string.match(stored, '^{"dataId":"([^"]+)"')
end

local function countData(bytes)
  count(meta, 'bytes', bytes)
  count(meta, 'pinned', bytes)
  count(meta, 'threadData', bytes)
end

-- How many bytes storing this token's data would add.
local function newDataBytes(token)
  return token and token.shared and call('EXISTS', dataKey(token.shared.id)) == 0 and #token.shared.json or 0
end

local function addData(shared)
  if call('SET', dataKey(shared.id), shared.json, 'NX') then countData(#shared.json) end
end

local function keepData(id, keepFor)
  local expiry, expiresAt = prefix .. 'expiry:thread-data', clock() + keepFor
  if id and tonumber(call('ZSCORE', expiry, id) or 0) < expiresAt then call('ZADD', expiry, expiresAt, id) end
end

-- Answers whether more is left to remove.
local function pruneData(most)
  local expiry = prefix .. 'expiry:thread-data'
  local ids = call('ZRANGEBYSCORE', expiry, '-inf', clock(), 'LIMIT', 0, most)
  for _, id in ipairs(ids) do
    local bytes = call('STRLEN', dataKey(id))
    call('DEL', dataKey(id))
    call('ZREM', expiry, id)
    if bytes > 0 then countData(-bytes) end
  end
  return #ids == most
end
