-- Lets one holder spend an account's refresh token, for `length` milliseconds. A holder whose turn has expired gets
-- `lastCall` more to store its result. Answers with the line and its newest token, or nil during another holder's turn.
--- @include refresh-tokens
local origin, holder, length, lastCall = unpack(ARGV, 3)

local now = clock()
local current, ends, wasCalled = unpack(call('HMGET', key, 'holder', 'until', 'called'))
if current and current ~= holder then
  if now < tonumber(ends) then return false end
  if wasCalled ~= '1' then
    call('HSET', key, 'until', now + lastCall, 'called', 1)
    return false
  end
end
call('HSET', key, 'holder', holder, 'until', now + length, 'called', 0)
local line = lineOf(origin)
return {line, call('HGET', key, 'token:' .. line) or ''}
