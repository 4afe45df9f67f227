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

-- Stores composed mail with its token, and answers with its state.
local function createMail(mail)
  if isRemoved(mail.account) then
    mail.state, mail.reason, mail.tier = 'cancelled', 'Its account has been removed.', 'first'
  elseif mail.cap and isOverCap(mail.cap, mail.id, mail.account) then
    mail.state, mail.reason, mail.tier = 'suppressed', mail.cap.reason, 'first'
  end
  local cause = prefix .. 'message:' .. (mail.cause or '')
  local isOwnCause = mail.cause and (call('HGET', cause, 'account') or 'default') == mail.account
  local ofCause, owner = unpack(isOwnCause and call('HMGET', cause, 'conversation', 'owner') or {})
  mail.owner = owner or mail.owner
  mail.conversation = mail.replyToken and addToken(mail.replyToken, mail.owner, ofCause) or ofCause or mail.id
  for _, entry in ipairs(mail.threadEntries or {}) do addToThread(entry) end
  create(mail)
  noteRepeatedIds(mail.parents or {}, function(people) return people ~= mail.people end)
  notePrompts(mail.prompts, mail.state == 'queued', now)
  tally('mail', mail.state)
  if mail.state ~= 'queued' then noteDelivery(mail.id, mail.state) end
  return mail.state
end
