-- A conversation's turns are all its stored messages and mail. Conditional mail has the field `since`: it is withdrawn
-- once a person has taken a turn after that order. Telling a person from a robot needs the decoded message, so a script
-- only asks for a review, and the mail stays where it is until a daemon has made it.
--- @include outbox
local function turnsKey(conversation)
  return prefix .. 'turns:' .. conversation
end

-- The conditional mail of a conversation that is a draft or is queued.
local function waitingKey(conversation)
  return prefix .. 'waiting:' .. conversation
end

-- `news` counts the requests, so that a review clears none that came while it was being made.
local function askForReview(account, id)
  call('HINCRBY', prefix .. 'mail:' .. id, 'news', 1)
  call('SADD', reviewsKey(account), id)
  call('SADD', prefix .. 'outboxes', account)
end

local function conversationOf(name)
  return call('HGET', prefix .. name, 'conversation')
end

-- A record may be a turn of a second conversation, `alsoIn`. For a mail that joins a thread, that is the one of the
-- message which it answers. For a message, it is one whose mail it refers to, though its sender is unknown there.
local function conversationsOf(name)
  local own, other = unpack(call('HMGET', prefix .. name, 'conversation', 'alsoIn'))
  return {own or other or nil, own and other or nil}
end

-- Lists a record as the latest turn. Answers whether any mail must be reviewed, which only an answer can cause.
local function addTurn(conversations, record, order, mayBeAnswer)
  local isAwaited = false
  for _, conversation in pairs(conversations) do
    call('ZADD', turnsKey(conversation), order, record.name)
    for _, id in ipairs(mayBeAnswer and call('SMEMBERS', waitingKey(conversation)) or {}) do
      askForReview(record.account, id)
      isAwaited = true
    end
  end
  return isAwaited
end

-- Lists a mail again, since it has been approved or sent only now.
local function renewTurn(mail)
  addTurn(conversationsOf(mail.name), mail, count(meta, 'order', 1), true)
end

-- Follows a change in the state of a conditional mail.
local function watchForAnswers(mail, state)
  local isWaiting = state == 'draft' or state == 'queued'
  for _, conversation in ipairs(conversationsOf(mail.name)) do
    if isWaiting then call('SADD', waitingKey(conversation), mail.id) else call('SREM', waitingKey(conversation), mail.id) end
  end
  if isWaiting then askForReview(mail.account, mail.id) else call('SREM', reviewsKey(mail.account), mail.id) end
end
