-- Counts the jobs in the inbound `queue` that are waiting, active, or due by the given time, with the deliveries
-- that have no job yet, unless `queue` is empty. It adds the mail that is due or claimed, for each account that follows.
--- @include outbox
local dueBy, queue = ARGV[1], ARGV[2]
local work = 0

if queue ~= '' then
  work = call('LLEN', queue .. 'wait') + call('ZCARD', queue .. 'prioritized') + call('LLEN', queue .. 'active')
  -- BullMQ scores a delayed job with its time, shifted by twelve bits.
  work = work + call('ZCOUNT', queue .. 'delayed', 0, dueBy * 4096) + call('LLEN', prefix .. 'deliveries')
end
local now = digits(clock())
for index = 3, #ARGV do
  work = work + call('ZCOUNT', outboxKey(ARGV[index]), '-inf', now) + call('ZCARD', claimsKey(ARGV[index]))
end
return work
