-- Changes a source's position. `changes` is JSON: [field, value] sets a field, and [field] removes it.
-- Answers 0 when another daemon has taken the source over.
--- @include source-keys
local source, daemon, changes = unpack(ARGV, 2)

if call('HGET', leases, source) ~= daemon then return 0 end
local key = positionKey(source)
for _, change in ipairs(cjson.decode(changes)) do
  if change[2] then call('HSET', key, change[1], change[2]) else call('HDEL', key, change[1]) end
end
return 1
