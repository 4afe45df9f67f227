-- What a thread knows beside its tokens: its people, its subject, its latest message, and which Message-IDs are its own.
-- This outlives the records, and lasts as long as the thread.

local mostPeople, mostThreadsPerId = 100, 5

-- Adds to a list of words that ends each with a line break.
local function withWords(list, words, most)
  list = list or ''
  local _, count = string.gsub(list, '\n', '')
  for _, word in ipairs(words) do
    if count < most and not string.find('\n' .. list, '\n' .. word .. '\n', 1, true) then
      list, count = list .. word .. '\n', count + 1
    end
  end
  return list
end

-- Takes an entry as `threadEntryFields` writes it. Safe to repeat.
local function addToThread(entry)
  local thread = prefix .. 'thread:' .. entry.threadId
  local keepFor, key = call('PTTL', thread), thread .. ':state'
  if keepFor <= 0 then return end
  local participants, aliases, latestAt = unpack(call('HMGET', key, 'participants', 'aliases', 'latestAt'))
  call('HSET', key, 'participants', withWords(participants, entry.participants, mostPeople),
    'aliases', withWords(aliases, entry.aliases, mostPeople))
  if entry.subject then call('HSETNX', key, 'subject', entry.subject) end
  if entry.token then call('HSET', key, 'token', entry.token) end
  call('PEXPIRE', key, keepFor)
  if not entry.idDigest then return end

  if entry.acceptedAt >= tonumber(latestAt or 0) then
    call('HSET', key, 'latest', entry.latest, 'latestAt', digits(entry.acceptedAt))
  end
  -- The first threads stay, so that nobody can take an id over by repeating it.
  local threads = prefix .. 'threads-of:' .. entry.idDigest
  call('SET', threads, withWords(call('GET', threads), {entry.threadId}, mostThreadsPerId),
    'PX', math.max(keepFor, call('PTTL', threads)))
end
