-- Stores a `LoopUpdate`. Answers 0, having written nothing, when one of its senders has changed since it was read.
--- @include loop-keys
local update, timers = cjson.decode(ARGV[1]), prefix .. 'loops:timers'
for _, each in ipairs(update.senders) do
  if (call('GET', prefix .. 'loops:sender:' .. each.sender) or '') ~= each.read then return 0 end
end
for _, each in ipairs(update.senders) do
  call('SET', prefix .. 'loops:sender:' .. each.sender, each.state)
  touchLoopKey('loops:sender:' .. each.sender, update.now)
end
for _, timer in ipairs(update.timers) do
  if timer.at then call('ZADD', timers, digits(timer.at), timer.voice) else call('ZREM', timers, timer.voice) end
end
for _, each in ipairs(update.handed) do appendLoopLine(scoped(each.account, 'loops:handed'), each.line, 100, update.now) end
for _, account in ipairs(update.handedTo) do call('HSET', prefix .. 'loops:handed-at', account, digits(update.now)) end
return 1
