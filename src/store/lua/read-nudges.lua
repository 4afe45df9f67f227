-- Answers with Redis's time, and the accounts that were nudged from `since` until just before it. Older nudges than a
-- minute are left to the sources' polls.
local now = clock()
local since = math.max(tonumber(ARGV[1]), now - 60000)
return {now, call('ZRANGEBYSCORE', prefix .. 'nudges', digits(since), '(' .. digits(now))}
