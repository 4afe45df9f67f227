-- Describes an account's outbox. After the owner of its transport come the size of a sample and, if the account can send,
-- its mailboxes as JSON. Answers with its backlog as JSON, and with a sample of the claimed and next ids.
--- @include backlog
--- @include transport
local account, sampleSize = ARGV[1], tonumber(ARGV[3])
useTransportOf(ARGV[2])

local backlog = readBacklog(account, ARGV[4] and cjson.decode(ARGV[4]))
backlog.idleFor = backlog.active > 0 and now - countOf(state, 'claimedAt') or 0
local ids = call('ZRANGE', claimsKey(account), 0, sampleSize - 1)
for _, member in ipairs(call('ZRANGE', outboxKey(account), 0, sampleSize - 1)) do ids[#ids + 1] = idOfMember(member) end
return {cjson.encode(backlog), ids}
