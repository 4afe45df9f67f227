-- Creating outbound mail, whether or not a handler wrote it.
--- @include records
--- @include reply-tokens
--- @include deliveries

-- Whether a correspondent has had all that the cap allows. If none has, this mail is counted for each.
local function isOverCap(cap, id)
  local window = cap.window or hour
  local since = digits(now - window)
  for _, address in ipairs(cap.correspondents) do
    if call('ZCOUNT', prefix .. 'replies:' .. address, since, '+inf') >= cap.perHour then return true end
  end
  for _, address in ipairs(cap.correspondents) do
    local key = prefix .. 'replies:' .. address
    call('ZREMRANGEBYSCORE', key, '-inf', since)
    call('ZADD', key, digits(now), id)
    call('PEXPIRE', key, digits(window))
  end
  return false
end

-- Stores composed mail with its token, and answers with its state. `raw` is '' when the bytes are outside Redis.
local function createMail(mail, raw)
  if mail.cap and isOverCap(mail.cap, mail.id) then
    mail.state, mail.reason, mail.tier = 'suppressed', mail.cap.reason, 'first'
  end
  local ofCause = mail.cause and call('HGET', prefix .. 'message:' .. mail.cause, 'conversation')
  mail.conversation = mail.replyToken and addToken(mail.replyToken, ofCause) or ofCause or mail.id
  for _, entry in ipairs(mail.threadEntries or {}) do addToThread(entry) end
  create(mail, raw ~= '' and raw)
  tally('mail', mail.state)
  if mail.state ~= 'queued' then noteDelivery(mail.id, mail.state) end
  return mail.state
end
