-- Archives a source's position in `mailbox`, because the source now points elsewhere. The position is kept like that of
-- a removed source, under a name that no source can have, for the next source that reads this mailbox.
--- @include source-keys
local source, daemon, mailbox = unpack(ARGV, 2)

local key = positionKey(source)
if call('HGET', leases, source) ~= daemon or call('HGET', key, 'mailbox') ~= mailbox then return end
local archived = source .. '~' .. string.sub(redis.sha1hex(mailbox), 1, 12)
call('HDEL', health, 'synced:' .. source, 'error:' .. source, 'warning:' .. source)
call('RENAME', key, positionKey(archived))
call('HSET', leases, archived, '-' .. daemon)
call('HSET', health, 'taken:' .. archived, clock())
