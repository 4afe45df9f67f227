-- Takes an erased person out of a record that stays. `changes` is JSON, with each field's name, old value and new value.
-- The version stays, so that a draft can still be approved. `waits` is as for `eraseRecord`.
-- Answers 0, having written nothing, when the record has changed or is being worked on.
--- @include records
local name, changes, waits = ARGV[1], cjson.decode(ARGV[2]), ARGV[3] == '1'
local record = find(name)
if not record then return 1 end
if (waits and record.running and record.state == 'queued') or isClaimed(record, now) then return 0 end
for _, change in ipairs(changes) do
  if call('HGET', prefix .. name, change[1]) ~= change[2] then return 0 end
end

local function changeOwner(owner)
  local expiry = prefix .. 'expiry:' .. record.tier
  local listedAt = call('ZSCORE', expiry, name)
  unlistForPruning(record)
  chargeRecord(record, record.tier, -record.bytes)
  record.owner = owner
  chargeRecord(record, record.tier, record.bytes)
  listForPruning(record, record.tier, record.state)
  if listedAt then call('ZADD', expiry, listedAt, name) end
end

for _, change in ipairs(changes) do
  -- A full Redis lets a script run if its first write is a removal.
  call('HDEL', prefix .. name, change[1])
  call('HSET', prefix .. name, change[1], change[3])
  if change[1] == 'owner' then changeOwner(change[3]) end
end
return 1
