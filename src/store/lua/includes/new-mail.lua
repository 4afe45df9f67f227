-- Creating outbound mail, whether or not a handler wrote it.
--- @include accounts
--- @include records
--- @include reply-tokens
--- @include deliveries
--- @include loop-keys
--- @include repeated-ids

-- Whether any correspondent has reached the cap. If none has, this mail is counted for each of them.
local function isOverCap(cap, id, account)
  local since, start = digits(now - hour), prefix .. 'replies:' .. account .. '/'
  for _, address in ipairs(cap.correspondents) do
    if call('ZCOUNT', start .. address, since, '+inf') >= cap.perHour then return true end
  end
  for _, address in ipairs(cap.correspondents) do
    local key = start .. address
    call('ZREMRANGEBYSCORE', key, '-inf', since)
    call('ZADD', key, digits(now), id)
    call('PEXPIRE', key, hour)
  end
  return false
end

-- Changes the state of mail that may not be queued. A draft meets the cap only when it is released.
local function admitMail(mail)
  if isRemoved(mail.account) then
    mail.state, mail.reason, mail.tier = 'cancelled', 'Its account has been removed.', 'first'
  elseif mail.cap and isOverCap(mail.cap, mail.id, mail.account) then
    mail.state, mail.reason, mail.tier = 'suppressed', mail.cap.reason, 'first'
  end
end

-- Enters a mail that is no draft in its thread and in the loop guard's memory. Answers with the thread's conversation.
local function enterMail(mail, conversation)
  conversation = mail.replyToken and addToken(mail.replyToken, mail.owner, conversation) or conversation
  for _, entry in ipairs(mail.threadEntries or {}) do addToThread(entry) end
  noteRepeatedIds(mail.parents or {}, function(people) return people ~= mail.people end)
  notePrompts(mail.prompts, mail.state == 'queued', now)
  return conversation
end

-- The conversation of the mail's nearest ancestor that is stored.
local function conversationOfAncestors(mail)
  for index = #mail.parents, 1, -1 do
    local conversation = conversationOf(recordNamed(mail.parents[index]))
    if conversation then return conversation end
  end
end

-- The order of the last turn that the writer of a mail with no cause can have known: no handler has seen a message that
-- is queued and not running.
local function knownUpTo(conversation)
  for _, id in ipairs(call('ZRANGE', conversationKey(conversation), 0, 1)) do
    local order, running = unpack(call('HMGET', prefix .. 'message:' .. id, 'order', 'running'))
    if order and not running then return digits(order - 1) end
  end
  return digits(countOf(meta, 'order'))
end

-- Stores composed mail with its token, and answers with its state.
local function createMail(mail)
  admitMail(mail)
  local cause = prefix .. 'message:' .. (mail.cause or '')
  local isOwnCause = mail.cause and (call('HGET', cause, 'account') or 'default') == mail.account
  local conversation, owner, order = unpack(isOwnCause and call('HMGET', cause, 'conversation', 'owner', 'order') or {})
  mail.owner = owner or mail.owner
  conversation = conversation or (order and mail.cause) or (not mail.cause and conversationOfAncestors(mail))
  local answered = conversation
  if mail.state == 'draft' then
    conversation = mail.threadId and call('GET', threadKey(mail.threadId, 'conversation')) or conversation or mail.threadId
  else
    conversation = enterMail(mail, conversation)
  end
  mail.conversation = conversation or mail.id
  mail.alsoIn = answered ~= mail.conversation and answered
  if mail.isConditional then mail.since = order or knownUpTo(mail.conversation) end
  create(mail)
  tally('mail', mail.state)
  if mail.state ~= 'queued' then noteDelivery(mail.id, mail.state) end
  return mail.state
end

-- Lists a mail with the message that it answers, outside that message's own commit.
local function listWithCause(mail)
  local message = mail.cause and find('message:' .. mail.cause)
  if not message then return end
  local thread = message.account == mail.account and mail.replyToken and mail.replyToken.threadId .. (mail.joinsCause and ' own' or '') or ''
  local later = (message.later or '') .. mail.id .. ' ' .. thread .. '\n'
  local labels = withLaterThread(message.labels, later)
  call('HSET', prefix .. message.name, 'later', later, 'labels', labels)
  addLabels('message', message.id, labels, message.order)
end
