-- Stores mail that no handler wrote. Answers 'stored', 'full', 'account' when its account's share is full, 'removed' when
-- its account is gone, 'known' with what its idempotency key holds, or 'taken' when the thread that it would open has been
-- opened meanwhile.
--- @include budget
--- @include new-mail
local mail = readEntry(unpack(ARGV))

local function listWithCause()
  local message = find('message:' .. mail.cause)
  if not message then return end
  local thread = message.account == mail.account and mail.replyToken and mail.replyToken.threadId .. (mail.joinsCause and ' own' or '') or ''
  local later = (message.later or '') .. mail.id .. ' ' .. thread .. '\n'
  local labels = withLaterThread(message.labels, later)
  call('HSET', prefix .. message.name, 'later', later, 'labels', labels)
  addLabels('message', message.id, labels, message.order)
end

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
if mail.cause then listWithCause() end
if once then call('SET', prefix .. 'idempotency:' .. once.key, once.value, 'PX', once.keepFor) end
return {'stored'}
