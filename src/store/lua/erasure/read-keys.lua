-- Reads some of the store's keys other than records, and writes nothing. With `name`, it reads on in that key from
-- `cursor`. Without, it goes on from `cursor` to the next keys.
-- Answers with the next cursor among keys, and then with each key's name, its type, the cursor within it, and its entries.
-- A cursor is '0' at the end.
local cursor, name = unpack(ARGV)
local pageSize = 200

local function read(key, from)
  local type, next, entries = call('TYPE', key).ok, '0', {}
  if type == 'string' then entries = {call('GET', key)}
  elseif type == 'hash' then next, entries = unpack(call('HSCAN', key, from, 'COUNT', pageSize))
  elseif type == 'set' then next, entries = unpack(call('SSCAN', key, from, 'COUNT', pageSize))
  elseif type == 'zset' then next, entries = unpack(call('ZSCAN', key, from, 'COUNT', pageSize))
  elseif type == 'list' then
    entries = call('LRANGE', key, from, from + pageSize - 1)
    next = #entries == pageSize and digits(from + pageSize) or '0'
  end
  return {string.sub(key, #prefix + 1), type, next, entries}
end

if name then return {'0', {read(prefix .. name, cursor)}} end

-- These hold records, or nothing but ids.
local skipped = {message = true, mail = true, index = true, expiry = true, turns = true, pack = true, packs = true}
local next, keys = unpack(call('SCAN', cursor, 'MATCH', prefix .. '*', 'COUNT', pageSize))
local found = {}
for _, key in ipairs(keys) do
  if not skipped[string.match(key, '^(%a+):', #prefix + 1) or ''] then found[#found + 1] = read(key, '0') end
end
return {next, found}
