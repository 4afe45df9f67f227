-- Reads the latest `limit` turns of each conversation that a record takes part in. Answers with the record's `since` and
-- `news`, and then with the name and the order of each turn, and 1 if its sender is unverified there.
--- @include turns
local name, limit = ARGV[1], tonumber(ARGV[2])
local own, since, news = unpack(call('HMGET', prefix .. name, 'conversation', 'since', 'news'))
local type, id = string.match(name, '^(%a+):(.*)')
-- A message with no Message-ID is in no conversation, but the mail that it causes is in one that has its id.
local conversations = type == 'mail' and conversationsOf(name) or {own or id}

local turns, isListed = {}, {}
for _, conversation in ipairs(conversations) do
  local listed = call('ZRANGE', turnsKey(conversation), -limit, -1, 'WITHSCORES')
  for index = 1, #listed, 2 do
    local turn = listed[index]
    local home, isGuest = unpack(call('HMGET', prefix .. turn, 'conversation', 'guest'))
    local isUnverified = isGuest or (home ~= conversation and string.sub(turn, 1, 5) ~= 'mail:')
    if not isListed[turn] then turns[#turns + 1] = {turn, tonumber(listed[index + 1]), isUnverified and 1 or 0} end
    isListed[turn] = true
  end
end
table.sort(turns, function(one, other) return one[2] < other[2] end)
return {tonumber(since or 0), news or '', turns}
