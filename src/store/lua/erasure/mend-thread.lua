-- Takes an erased person out of a thread that stays. `changes` is JSON. Each has a key, its field or '' for a key that is
-- a string, the old value, and the new value or '' to remove the field.
-- Answers 0, having written nothing, when one of the values has changed.
--- @include thread-keys
local id, changes = ARGV[1], cjson.decode(ARGV[2])
for _, change in ipairs(changes) do
  local key, field, old = prefix .. change[1], change[2], change[3]
  if (field == '' and call('GET', key) or field ~= '' and call('HGET', key, field)) ~= old then return 0 end
end

-- The thread's bytes are given back and charged again, since its owner may change.
local bytes = tonumber(call('ZSCORE', prefix .. 'threads', id) or 0)
chargeThread(id, -bytes)
for _, change in ipairs(changes) do
  local key, field, new = prefix .. change[1], change[2], change[4]
  if field == '' then call('SET', key, new)
  elseif new == '' then call('HDEL', key, field)
  else call('HSET', key, field, new) end
end
chargeThread(id, bytes)
return 1
