-- Notes that nobody has answered a conditional mail, unless a turn has been taken since `news` was read.
--- @include outbox
local account, id, news = unpack(ARGV)
if (call('HGET', prefix .. 'mail:' .. id, 'news') or '') == news then call('SREM', reviewsKey(account), id) end
