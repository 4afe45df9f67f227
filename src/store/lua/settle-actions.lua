-- Records what has come of a source's actions. `settlements` is JSON, as `Settlement` in store/errands.ts describes it.
-- Answers 0 when another daemon has taken the source over.
--- @include errands
--- @include source-keys
local source, daemon, settlements = unpack(ARGV, 2)
local key, now = actionsKey(account, source), clock()

local function settle(each)
  local removed = 0
  for _, entry in ipairs(each.entries) do removed = removed + call('ZREM', key, entry) end
  if removed == 0 then return end
  for _, retry in ipairs(each.retries) do call('ZADD', key, digits(now + retry.wait), retry.entry) end
  local record = prefix .. 'message:' .. each.id
  if each.moved and call('EXISTS', record) == 1 then
    call('HSET', record, 'place', each.moved.place, 'movedBy', digits(each.moved.by))
  end
  for _, note in ipairs(each.notes) do addNote(each.id, note.event, note.detail) end
  if each.refusal then noteRefusal(account, each.id, each.refusal) end
  local refused = each.hasSucceeded and call('HGET', health, 'refusedAction')
  if refused and cjson.decode(refused).id == each.id then call('HDEL', health, 'refusedAction') end
end

if call('HGET', leases, source) ~= daemon then return 0 end
for _, each in ipairs(cjson.decode(settlements)) do settle(each) end
return 1
