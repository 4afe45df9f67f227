-- Finds records, newest first. It walks the query's smallest index, from `before`, for at most `batchSize` records.
-- The one input is JSON, in which all that follows `indexes` may be left out:
--   type, before, batchSize, max `max` is how many to find
--   indexes                      a record must be in all of these
--   among                        the only ids to look at
--   since, upTo                  the bounds of its createdAt
--   terms                        its `words` must hold all of these
--   identifiers                  or else its `search` field must hold one of these
--   maxUnread                    how many records without `words` to report. With 0, their `search` field is used.
-- Answers with where to go on (0 at the end), each found id followed by its order, and the ids that have no `words`.
local query = cjson.decode(ARGV[1])
local find, keyStart, timeDigits = string.find, prefix .. query.type .. ':', 13
local indexes, terms, since, upTo = query.indexes, query.terms, query.since, query.upTo
local found, unread, last = {}, {}, nil

table.sort(indexes, function(one, other) return call('ZCARD', prefix .. one) < call('ZCARD', prefix .. other) end)
local walked = prefix .. table.remove(indexes, 1)

local function hasIdentifier(key)
  local search = call('HGET', key, 'search') or ''
  for _, identifier in ipairs(query.identifiers) do
    if find(search, identifier, 1, true) then return true end
  end
  return false
end

local function isInTime(createdAt)
  local at = tonumber(createdAt) or 0
  return at >= (since or at) and at <= (upTo or at)
end

local function hasTerms(key, words, from)
  for index = 1, #terms do
    if not find(words, terms[index], from, true) then return query.identifiers and hasIdentifier(key) end
  end
  return true
end

local function matchesUnread(id, key)
  local search, data = unpack(call('HMGET', key, 'search', 'data'))
  if not data or not isInTime(string.match(data, '"createdAt":(%d+)')) then return false end
  if not terms then return true end
  if query.maxUnread == 0 then return hasTerms(key, string.gsub(search or '', '%p+', ' '), 1) end
  unread[#unread + 1] = id
  return false
end

local function matches(id)
  local key = keyStart .. id
  for index = 1, #indexes do
    if not call('ZSCORE', prefix .. indexes[index], id) then return false end
  end
  if not (terms or since or upTo) then return true end
  local words = call('HGET', key, 'words')
  if not words then return matchesUnread(id, key) end
  if (since or upTo) and not isInTime(string.sub(words, 1, timeDigits)) then return false end
  return not terms or hasTerms(key, words, timeDigits + 1)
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
  if matches(last) then found[#found + 1], found[#found + 2] = last, call('ZSCORE', walked, last) end
  if #found == 2 * query.max or (#unread > 0 and #unread == query.maxUnread) then break end
end

local order = last and call('ZSCORE', walked, last)
local hasMore = order and call('ZREVRANGEBYSCORE', walked, '(' .. order, '-inf', 'LIMIT', 0, 1)[1]
if query.among and last == ids[#ids] then hasMore = false end
return {hasMore and tonumber(order) or 0, found, unread}
