-- Answers with Redis's time, 1 if conditional mail waits for a look at the source, the time at which the first action
-- that is not in the answer is due (or -1), and up to `max` due actions. Each comes with its message's present place, and
-- the number of the last action that moved it.
--- @include errands
--- @include outbox
--- @include source-keys
local source, max, now = ARGV[2], tonumber(ARGV[3]), clock()
local key = actionsKey(account, source)

local latestDue = tonumber(call('ZREVRANGEBYSCORE', conditionalKey(account), digits(now), '-inf', 'WITHSCORES', 'LIMIT', 0, 1)[2])
local needsLook = latestDue and latestDue > lookedAt(health, source, now)
local actions = {}
for index, entry in ipairs(call('ZRANGEBYSCORE', key, '-inf', digits(now), 'LIMIT', 0, max)) do
  actions[index] = {entry, unpack(call('HMGET', prefix .. 'message:' .. cjson.decode(entry).id, 'place', 'movedBy'))}
end
return {now, needsLook and 1 or 0, tonumber(call('ZRANGE', key, #actions, #actions, 'WITHSCORES')[2] or -1), actions}
