-- Answers with the time, and with up to `max` accounts whose state is due for a look: for each its id, when it fell due,
-- and what was last noted of it. It writes nothing.
local now, found = clock(), {}

local due = call('ZRANGEBYSCORE', prefix .. 'accounts:unsettled', '-inf', digits(now), 'WITHSCORES', 'LIMIT', 0, ARGV[1])
for index = 1, #due, 2 do
  found[#found + 1] = {due[index], due[index + 1], call('HGET', prefix .. 'accounts:states', due[index]) or ''}
end
return {now, found}
