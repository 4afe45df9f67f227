-- Reads the latest `limit` turns of a record's conversation. Answers with the record's `since` and `news`, and then with
-- the name and the order of each turn, and whether its sender is unverified.
--- @include turns
local name, limit = ARGV[1], tonumber(ARGV[2])
local conversation, since, news = unpack(call('HMGET', prefix .. name, 'conversation', 'since', 'news'))
-- A message with no Message-ID is in no conversation, but the mail that it causes is in one that has its id.
local listed = call('ZRANGE', turnsKey(conversation or string.match(name, ':(.*)')), -limit, -1, 'WITHSCORES')
local turns = {}
for index = 1, #listed, 2 do
  turns[#turns + 1] = {listed[index], tonumber(listed[index + 1]), call('HEXISTS', prefix .. listed[index], 'guest')}
end
return {tonumber(since or 0), news or '', turns}
