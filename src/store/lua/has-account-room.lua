-- Answers 1 when an account that was refused new messages has room for a good many again. It writes nothing.
--- @include budget
local account, limit = ARGV[1], cjson.decode(ARGV[2])

return isOverAccountShare(account, budgetOf(limit) * smallShare, false, limit) and 0 or 1
