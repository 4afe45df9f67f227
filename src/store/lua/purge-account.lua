-- Removes a batch of what is stored of an account that is being purged: its records, or else its threads, or else its
-- other keys. `cursor` is empty at first. Answers with the next cursor, 'busy' while a worker has one of its mails, or
-- 'done'. Safe to repeat.
--- @include deletions
--- @include loop-keys
--- @include records
--- @include remove-thread
local account, cursor = unpack(ARGV)
local batchSize, own = 200, account .. '/'

-- The account may have been added anew since another process finished this purge.
if call('HGET', prefix .. 'accounts:removing', account) ~= 'purge' then return 'done' end

for _, type in ipairs({'message', 'mail'}) do
  local index = prefix .. 'index:' .. type .. ':account:' .. account
  local ids = call('ZRANGE', index, 0, batchSize - 1)
  for _, id in ipairs(ids) do
    local record = find(type .. ':' .. id)
    if record and isClaimed(record, now) then return 'busy' end
    remove(type .. ':' .. id)
    call('ZREM', index, id)
  end
  if #ids > 0 then return '' end
end

local stage, at = string.match(cursor, '^(%a+) (%d+)$')
if stage ~= 'keys' then
  local next, found = unpack(call('ZSCAN', prefix .. 'threads', at or 0, 'MATCH', own .. '*', 'COUNT', batchSize))
  for index = 1, #found, 2 do removeThread(found[index]) end
  return next == '0' and 'keys 0' or 'threads ' .. next
end

-- An account's key starts with its name, or has that after one of these.
local starts = {[''] = true, ['identity:'] = true, ['alias:'] = true, ['idempotency:'] = true, ['replies:'] = true,
  ['requests:'] = true, ['loops:to:'] = true, ['loops:targets:'] = true, ['loops:sender:'] = true}
local next, keys = unpack(call('SCAN', at, 'MATCH', prefix .. '*' .. own .. '*', 'COUNT', 5 * batchSize))
for _, whole in ipairs(keys) do
  local key = string.sub(whole, #prefix + 1)
  local start = string.sub(key, 1, string.find(key, own, 1, true) - 1)
  if starts[start] then
    call('DEL', whole)
    call('ZREM', loopKeys, key)
    if start == 'identity:' then call('ZREM', prefix .. 'expiry:identity', string.sub(key, #start + 1)) end
  end
end
if next ~= '0' then return 'keys ' .. next end

call('ZREM', prefix .. 'nudges', account)
call('HDEL', prefix .. 'loops:handed-at', account)
call('HDEL', prefix .. 'accounts:removing', account)
call('SREM', prefix .. 'accounts:removed', account)
call('SET', prefix .. 'accounts:purged:' .. account, '', 'PX', hour)
noteDeletion()
return 'done'
