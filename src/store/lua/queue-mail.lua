-- Stores mail that no handler wrote. Answers 'stored', 'full', 'account' when its account's share is full, 'removed' when
-- its account is gone, 'known' with what its idempotency key holds, or 'taken' when the thread that it would open has been
-- opened meanwhile.
--- @include budget
--- @include new-mail
local mail = readEntry(unpack(ARGV))

if isRemoved(mail.account) then return {'removed'} end
admitBody(mail.body)
local once = mail.idempotency
local known = once and call('GET', prefix .. 'idempotency:' .. once.key)
if known then return {'known', known} end
if call('EXISTS', prefix .. mail.name) == 1 then return {'stored'} end
if isTaken(mail.replyToken) then return {'taken'} end
local threadBytes = tokenBytes(mail.replyToken)
if not hasRoom(mail, mail.limit) or not hasRoomForThread(threadBytes, mail.limit) then return {'full'} end
if isOverAccountShare(mail.account, mail.bytes + threadBytes, true, mail.limit) then return {'account'} end
makeRoom(mail.bytes + threadBytes, mail.limit, 100000)
createMail(mail)
listWithCause(mail)
if once then call('SET', prefix .. 'idempotency:' .. once.key, once.value, 'PX', once.keepFor) end
return {'stored'}
