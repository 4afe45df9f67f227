-- Scans records, newest first. It walks the query's smallest index, from `before`, for at most `batchSize` records.
-- The one input is JSON, in which all that follows `indexes` may be left out:
--   type, before, batchSize
--   max, maxOpen   it stops after so many hits, or so many records that are 'partial' or 'unread'
--   indexes        a record must be in all of these
--   among          the only ids to look at
--   since, upTo    the bounds of its createdAt
--   clauses        its `words` must meet each clause, by holding all terms of one of the clause's spellings
--   identifiers    or else its `search` field must hold one of these
--   maxPartial     how many 'partial' records to report. It passes over the others.
-- Answers with where to go on (0 at the end), and a list of {id, order, verdict, words}. The verdict is 'hit', 'partial'
-- when the `words` do not match but are not all of the record's, or 'unread' when it has no `words`.
local query = cjson.decode(ARGV[1])
local find, byte, keyStart, timeDigits, wholeMark = string.find, string.byte, prefix .. query.type .. ':', 13, string.byte('=')
local indexes, clauses, since, upTo = query.indexes, query.clauses, query.since, query.upTo
local maxPartial = query.maxPartial or math.huge
local entries, counts, last = {}, {hit = 0, partial = 0, unread = 0}, nil

table.sort(indexes, function(one, other) return call('ZCARD', prefix .. one) < call('ZCARD', prefix .. other) end)
local walked = prefix .. table.remove(indexes, 1)

local function hasIdentifier(search)
  for _, identifier in ipairs(query.identifiers or {}) do
    if find(search or '', identifier, 1, true) then return true end
  end
  return false
end

local function isInTime(createdAt)
  local at = tonumber(createdAt) or 0
  return at >= (since or at) and at <= (upTo or at)
end

local function meets(words, spellings)
  for index = 1, #spellings do
    local terms, at = spellings[index], 1
    while terms[at] and find(words, terms[at], timeDigits + 2, true) do at = at + 1 end
    if not terms[at] then return true end
  end
  return false
end

local function meetsAll(words)
  for index = 1, #clauses do
    if not meets(words, clauses[index]) then return false end
  end
  return true
end

local function judgeUnread(key)
  local search, data = unpack(call('HMGET', key, 'search', 'data'))
  if not data or not isInTime(string.match(data, '"createdAt":(%d+)')) then return nil end
  if not clauses or hasIdentifier(search) then return 'hit' end
  return 'unread', search
end

local function judge(id)
  local key = keyStart .. id
  for index = 1, #indexes do
    if not call('ZSCORE', prefix .. indexes[index], id) then return nil end
  end
  if not (clauses or since or upTo) then return 'hit' end
  local words = call('HGET', key, 'words')
  if not words then return judgeUnread(key) end
  if (since or upTo) and not isInTime(string.sub(words, 1, timeDigits)) then return nil end
  if not clauses or meetsAll(words) or (query.identifiers and hasIdentifier(call('HGET', key, 'search'))) then return 'hit' end
  if counts.partial < maxPartial and byte(words, timeDigits + 1) ~= wholeMark then
    return 'partial', string.sub(words, timeDigits + 1)
  end
end

-- The given ids that are in the walked index and before the cursor, newest first.
local function idsAmong()
  local ids, orders, before = {}, {}, tonumber(string.match(query.before, '%d+')) or math.huge
  for _, id in ipairs(query.among) do
    orders[id] = tonumber(call('ZSCORE', walked, id))
    if (orders[id] or before) < before then ids[#ids + 1] = id end
  end
  table.sort(ids, function(one, other) return orders[one] > orders[other] end)
  return ids
end

local ids = query.among and idsAmong() or call('ZREVRANGEBYSCORE', walked, query.before, '-inf', 'LIMIT', 0, query.batchSize)
for index = 1, #ids do
  last = ids[index]
  local verdict, words = judge(last)
  if verdict then
    entries[#entries + 1] = {last, tonumber(call('ZSCORE', walked, last)), verdict, words or ''}
    counts[verdict] = counts[verdict] + 1
    if counts.hit == query.max or counts.partial + counts.unread == query.maxOpen then break end
  end
end

local order = last and call('ZSCORE', walked, last)
local hasMore = order and call('ZREVRANGEBYSCORE', walked, '(' .. order, '-inf', 'LIMIT', 0, 1)[1]
if query.among and last == ids[#ids] then hasMore = false end
return {hasMore and tonumber(order) or 0, entries}
