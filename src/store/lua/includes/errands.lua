-- What the daemon that fetches a mailbox must do there for the others: look for new mail, and flag or move messages.
-- A message's `place` is JSON that names its source, and says where it lies in that source's mailbox.

-- Tells the daemon that fetches for an account that it has an errand.
local function nudge(account)
  call('ZADD', prefix .. 'nudges', digits(clock()), account)
end

local lookLifetime = 300000

-- When the last whole look at a source began, or 0 if that no longer counts.
local function lookedAt(health, source, now)
  local looked = countOf(health, 'looked:' .. source)
  return (looked < now - lookLifetime or looked > now) and 0 or looked
end

-- The actions that wait for one source, as JSON, scored by the time at which they are due.
local function actionsKey(account, source)
  return prefix .. scoped(account, 'actions:' .. source)
end

local maxNoteBytes = 8192

-- Adds to a message's timeline. Its version stays, since a newer one would make a running handler run again.
local function addNote(id, event, detail)
  local key = prefix .. 'message:' .. id
  if call('EXISTS', key) == 0 then return end
  local notes = (call('HGET', key, 'notes') or '') .. cjson.encode({clock(), event, detail}) .. '\n'
  while #notes > maxNoteBytes do notes = string.match(notes, '\n(.*)$') end
  call('HSET', key, 'notes', notes)
end

-- Says in the timeline and in the account's health that a message was not flagged or moved.
local function noteRefusal(account, id, reason)
  addNote(id, 'not filed', reason)
  call('HSET', prefix .. scoped(account, 'health'), 'refusedAction', cjson.encode({id = id, reason = reason, at = clock()}))
end

-- An action is JSON with `flag`, a list, and perhaps `move`. One that `isQuiet` was not asked for, so its refusal is no problem.
-- It has its own copy of the place, since it may outlive the record. Answers whether it was queued.
local function queueAction(account, id, action, isQuiet)
  local place = call('HGET', prefix .. 'message:' .. id, 'place')
  if not place then
    local reason = 'It lies in no mailbox that can flag or move it. Only IMAP and Graph sources can.'
    if not isQuiet then noteRefusal(account, id, reason) end
    return false
  end
  local entry = {number = count(meta, 'actions', 1), id = id, place = place, action = action, isQuiet = isQuiet}
  call('ZADD', actionsKey(account, cjson.decode(place).source), digits(clock()), cjson.encode(entry))
  nudge(account)
  return true
end
