-- The state of a transport is a hash, under the name of the account that owns it:
--   pause                 why no mail is claimed, as JSON
--   prober, proberUntil   the claim that is trying the relay during a pause, and the end of its lease
--   claimedAt, sentAt     when mail was last claimed, and when the relay last took one
--   provenAt              the latest time of a claim whose mail the relay took
-- The rate limit's window is a sorted set of claims. One whose mail was sent is scored with that time, and one in hand
-- with the end of its lease.
local now = clock()
local state, window

-- Chooses the transport that the other functions work on, by its owner.
local function useTransportOf(account)
  state = prefix .. scoped(account, 'transport')
  window = state .. ':window'
end

local function readPause()
  local pause = call('HGET', state, 'pause')
  return pause and cjson.decode(pause)
end

local function writePause(pause)
  call('HSET', state, 'pause', cjson.encode(pause))
end

local function noteSent(claimedAt)
  call('HSET', state, 'sentAt', digits(now), 'provenAt', digits(math.max(countOf(state, 'provenAt'), claimedAt)))
end

local function putInWindow(claim, time, per)
  call('ZADD', window, digits(time), claim)
  if call('PTTL', window) < time - now + per then call('PEXPIRE', window, digits(time - now + per)) end
end

-- How many places in the window are taken, and, when all are, the earliest time at which one can be free.
local function readWindow(max, per)
  local used = call('ZCOUNT', window, '(' .. digits(now - per), '+inf')
  if used < max then return used end
  local last = call('ZRANGE', window, -max, -max, 'WITHSCORES')
  return used, math.min(tonumber(last[2]), now) + per
end
