-- Removes at most `max` expired items of each kind, and at most `max` records that exceed the budget of `size`.
-- Answers with 1 if more are left or else 0, the number of unread records pruned, some of their ids, and any clock
-- jump.
--- @include api-tokens
--- @include budget
--- @include listed-keys
--- @include loop-keys
--- @include remove-thread
--- @include trusted-time
local age, size, max, maxIdentities = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local time, jump = trustedTime(now, age)

local function pruneExpired(list, before, removeOne)
  local names = call('ZRANGEBYSCORE', prefix .. 'expiry:' .. list, '-inf', digits(before), 'LIMIT', 0, max)
  for _, name in ipairs(names) do removeOne(name) end
  return #names == max
end

local left = {
  pruneExpired('first', time - age, remove),
  pruneExpired('last', time - age, pruneUnread),
  pruneExpired('threads', time, removeThread),
  pruneExpired('thread-data', time, removeSharedData),
  pruneExpired('api-tokens', time, removeApiToken),
  pruneListedKeys(prefix .. 'expiry:identity', prefix .. 'identity:', time, maxIdentities, max),
  pruneListedKeys(loopKeys, prefix, time - loopMemory, maxLoopKeys, max),
  makeRoom(0, {size = size, prunes = true}, max),
}
local more = 0
for _, isLeft in ipairs(left) do more = isLeft and 1 or more end

local unread, budget = unpack(call('HMGET', meta, 'unreadPruned', 'budget'))
local ids = call('LRANGE', prefix .. 'pruned', 0, -1)
if unread then
  call('HDEL', meta, 'unreadPruned')
  call('DEL', prefix .. 'pruned')
end
-- A full Redis may refuse this, which must not hide what was pruned.
if tonumber(budget) ~= size then redis.pcall('HSET', meta, 'budget', ARGV[2]) end
return {more, tonumber(unread or 0), ids, jump}
