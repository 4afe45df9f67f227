-- Stores a reply token that goes out in the application's own mail, with its entry in the thread.
-- Answers as queue-mail.lua does.
--- @include budget
--- @include loop-keys
--- @include reply-tokens
local request = cjson.decode(ARGV[1])
local bytes = tokenBytes(request.token)
if isRemoved(request.account) then return 'removed' end
if isTaken(request.token) then return 'taken' end
if not hasRoomForThread(bytes, request.limit) then return 'full' end
if isOverAccountShare(request.account, bytes, true, request.limit) then return 'account' end
makeRoom(bytes, request.limit, 100000)
addToken(request.token, request.owner)
addToThread(request.entry)
notePrompts(request.prompts, true, now)
return 'stored'
