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

-- Lists a record as the latest turn. Answers whether any mail must be reviewed, which only an answer can cause.
local function addTurn(conversation, record, order, mayBeAnswer)
  call('ZADD', turnsKey(conversation), order, record.name)
  local waiting = mayBeAnswer and call('SMEMBERS', waitingKey(conversation)) or {}
  for _, id in ipairs(waiting) do askForReview(record.account, id) end
  return #waiting > 0
end

local function conversationOf(name)
  return call('HGET', prefix .. name, 'conversation')
end

-- Lists a mail again, since it has been approved or sent only now.
local function renewTurn(mail)
  local conversation = conversationOf(mail.name)
  if conversation then addTurn(conversation, mail, count(meta, 'order', 1), true) end
end

-- Follows a change in the state of a conditional mail.
local function watchForAnswers(mail, state)
  local waiting = waitingKey(conversationOf(mail.name))
  if state == 'draft' or state == 'queued' then
    call('SADD', waiting, mail.id)
    askForReview(mail.account, mail.id)
  else
    call('SREM', waiting, mail.id)
    call('SREM', reviewsKey(mail.account), mail.id)
  end
end
