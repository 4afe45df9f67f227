-- Describes an account's outbox. Answers with the numbers of due mails, of claimed ones and of those due later, the
-- milliseconds for which the oldest has been due, those since the last claim, and a sample of the claimed and next ids.
--- @include outbox
--- @include transport
local account, sampleSize = ARGV[1], tonumber(ARGV[3])
useTransportOf(ARGV[2])

local outbox, claims = outboxKey(account), claimsKey(account)
local first, ids = call('ZRANGE', outbox, 0, sampleSize - 1, 'WITHSCORES'), call('ZRANGE', claims, 0, sampleSize - 1)
for index = 1, #first, 2 do ids[#ids + 1] = idOfMember(first[index]) end
local claimed, later = call('ZCARD', claims), call('ZCOUNT', outbox, '(' .. digits(now), '+inf')
local idleFor = claimed > 0 and now - countOf(state, 'claimedAt') or 0
return {call('ZCARD', outbox) - later, claimed, later + call('ZCARD', conditionalKey(account)), math.max(now - tonumber(first[2] or now), 0), idleFor, ids}
