-- Editing, approving and cancelling a mail that is stored. A change is the entry of the mail as it should be, with new
-- bytes unless it is a cancellation.
--- @include new-mail

-- Whether the mail is still as it was when the change was made. Call it before any write.
local function mayChange(entry)
  local record = find(entry.name)
  if not record or record.version ~= entry.version or record.claim then return false end
  if isTakenByAnotherName(entry.replyToken) then return false end
  admitBody(entry.body)
  return true
end

local function changeMail(entry)
  local record = find(entry.name)
  if entry.body then
    detachBody(record.name)
    call('HSET', prefix .. record.name, 'body', entry.body)
    attachBody(record.name, entry.body, entry.raw)
  end
  if record.state == 'draft' and entry.state == 'queued' then
    entry.owner = record.owner
    admitMail(entry)
    enterMail(entry, conversationOf(record.name))
    if entry.replyToken then listWithCause(entry) end
    renewTurn(record)
    tally('mail', 'queued')
  end
  save(record, entry)
  if entry.state ~= record.state and entry.state ~= 'queued' then noteDelivery(record.id, entry.state) end
  return entry.state
end
