-- Creating, changing and removing a record, with all that must follow it. A record's name is `message:ID` or `mail:ID`.
-- An entry is a record as `entryOf` writes it.
--- @include bodies
--- @include conversations
--- @include later-mail
--- @include outbox
--- @include shares
--- @include turns
local now = clock()
local thisHour = prefix .. 'hour:' .. math.floor(now / hour)

-- `raw` is the bytes of a new record, unless they are outside Redis.
local function readEntry(fields, data, raw)
  local entry = cjson.decode(fields)
  entry.name, entry.data, entry.raw = entry.type .. ':' .. entry.id, data, raw
  return entry
end

local function tally(type, state)
  if count(thisHour, type .. ':' .. state, 1) == 1 then call('PEXPIRE', thisHour, 48 * hour) end
end

-- Labels are the names of further indexes, each on a line.
local function removeLabels(type, id, labels)
  for label in string.gmatch(labels, '[^\n]+') do call('ZREM', prefix .. 'index:' .. type .. ':' .. label, id) end
end

local function addLabels(type, id, labels, order)
  for label in string.gmatch(labels, '[^\n]+') do call('ZADD', prefix .. 'index:' .. type .. ':' .. label, order, id) end
end

-- Counts a record's bytes in a tier, or takes them out again when they are negative.
local function chargeRecord(record, tier, bytes)
  charge(tier, record.owner, bytes)
  if record.type == 'message' and tier == '' and record.owner then
    count(meta, 'arriving', bytes)
    addToScore(prefix .. 'accounts:arriving', record.account, bytes > 0 and 1 or -1)
  end
  -- Format 1 did not count pinned mail, so finishing its mail could make this count negative.
  if record.type == 'mail' and isPinned(tier) then count(meta, 'pinnedMail', math.max(bytes, -countOf(meta, 'pinnedMail'))) end
end

-- A failed record is pruned only for lack of room, never for age, so it is listed with a time far in the future.
local function listForPruning(record, tier, state)
  if isPinned(tier) then return end
  call('ZADD', prefix .. 'expiry:' .. tier, digits(state == 'failed' and 100 * now or now), record.name)
  if not record.owner then return end
  call('ZADD', membersKey(tier, shareOf(tier, record.owner)), record.order, record.name)
  call('ZADD', membersKey(byAccount(tier), record.account), record.order, record.name)
end

local function unlistForPruning(record)
  if isPinned(record.tier) then return end
  call('ZREM', prefix .. 'expiry:' .. record.tier, record.name)
  if not record.owner then return end
  call('ZREM', membersKey(record.tier, shareOf(record.tier, record.owner)), record.name)
  call('ZREM', membersKey(byAccount(record.tier), record.account), record.name)
end

local function leaveRouteLine(record)
  if not record.waitsFor then return end
  call('ZREM', prefix .. 'line:' .. record.waitsFor, record.id)
  call('HDEL', prefix .. record.name, 'waitsFor')
end

local createdFields = {'state', 'reason', 'job', 'tier', 'labels', 'search', 'data', 'bytes', 'conversation', 'people',
  'guest', 'parent', 'idDigest', 'words', 'preview', 'body', 'owner', 'account', 'cause', 'since', 'place', 'alsoIn'}

-- Answers whether the record may be the answer to a conditional mail.
local function create(entry)
  local order = tostring(count(meta, 'order', 1))
  if order == '1' then call('HSETNX', meta, 'format', entry.format) end
  local fields = {'version', '1', 'order', order}
  for _, field in ipairs(createdFields) do
    if entry[field] then fields[#fields + 1], fields[#fields + 2] = field, entry[field] end
  end
  call('HSET', prefix .. entry.name, unpack(fields))
  attachBody(entry.name, entry.body, entry.raw)
  call('ZADD', prefix .. 'index:' .. entry.type, order, entry.id)
  call('ZADD', prefix .. 'index:' .. entry.type .. ':' .. entry.state, order, entry.id)
  addLabels(entry.type, entry.id, entry.labels .. '\naccount:' .. entry.account, order)
  entry.order = order
  chargeRecord(entry, entry.tier, entry.bytes)
  listForPruning(entry, entry.tier, entry.state)
  if entry.type == 'mail' then placeMail(entry, entry.state, entry.dueAt or now) end
  if entry.since then watchForAnswers(entry, entry.state) end
  if entry.type == 'message' and entry.state == 'queued' and entry.conversation then
    call('ZADD', conversationKey(entry.conversation), order, entry.id)
  end
  return addTurn({entry.conversation or nil, entry.alsoIn or nil}, entry, order, entry.type == 'message' or entry.isAnswer)
end

-- What the scripts need to know of a stored record, or nil when there is none.
local function find(name)
  local version, state, job, tier, order, bytes, labels, conversation, running, later, owner, waitsFor, account, claim, since =
    unpack(call('HMGET', prefix .. name, 'version', 'state', 'job', 'tier', 'order', 'bytes', 'labels', 'conversation',
      'running', 'later', 'owner', 'waitsFor', 'account', 'claim', 'since'))
  if not state then return nil end
  local type, id = string.match(name, '^(%a+):(.+)$')
  return {name = name, type = type, id = id, version = tonumber(version), state = state, job = job, tier = tier,
    order = order, bytes = tonumber(bytes), labels = labels, conversation = type == 'message' and conversation, running = running,
    later = later, owner = owner, waitsFor = waitsFor, account = account or 'default', claim = claim, since = since}
end

-- Moves a record between the lists of its old and its new state. Answers with a blocked message whose turn has come.
local function reindex(record, state, tier, bytes, dueAt)
  local type, id = record.type, record.id
  if type == 'mail' then placeMail(record, state, dueAt or now) end
  if record.tier ~= tier or record.bytes ~= bytes then
    call('HSET', prefix .. record.name, 'tier', tier, 'bytes', digits(bytes))
    chargeRecord(record, record.tier, -record.bytes)
    chargeRecord(record, tier, bytes)
  end
  if record.tier ~= tier then
    unlistForPruning(record)
    listForPruning(record, tier, state)
  end
  if record.state == state then return end
  leaveRouteLine(record)
  if record.since then watchForAnswers(record, state) end
  call('ZREM', prefix .. 'index:' .. type .. ':' .. record.state, id)
  call('ZADD', prefix .. 'index:' .. type .. ':' .. state, record.order, id)
  if state ~= 'queued' then tally(type, state) end
  if not record.conversation then return end
  if state == 'queued' then rejoinConversation(record.conversation, id, record.order)
  elseif record.state == 'queued' then return leaveConversation(record.conversation, id) end
end

-- A message that is blocked behind a stuck one may wait for days, so it no longer counts as arriving.
local function stall(id)
  local record = find('message:' .. id)
  if record and record.tier == '' then reindex(record, record.state, 'stuck', record.bytes) end
end

-- Updates the label indexes. Usually labels are only appended, and then the old ones need no write.
local function relabel(record, labels)
  local kept = record.labels .. '\n'
  if string.sub(labels, 1, #kept) == kept then labels = string.sub(labels, #kept + 1)
  else removeLabels(record.type, record.id, record.labels) end
  addLabels(record.type, record.id, labels, record.order)
end

-- Writes an entry over a stored record. Answers as `reindex` does.
local function save(record, entry)
  entry.labels = withLaterThread(entry.labels, record.later)
  local summary = entry.words and {'words', entry.words, 'preview', entry.preview} or {}
  call('HSET', prefix .. record.name, 'state', entry.state, 'reason', entry.reason, 'version', digits(record.version + 1),
    'job', entry.job, 'labels', entry.labels, 'search', entry.search, 'data', entry.data, unpack(summary))
  if record.labels ~= entry.labels then relabel(record, entry.labels) end
  return reindex(record, entry.state, entry.tier, entry.bytes, entry.dueAt)
end

-- Removes a record. Answers whether it existed, and then with a blocked message whose turn has come.
local function remove(name)
  local record = find(name)
  if not record then
    call('ZREM', prefix .. 'expiry:first', name)
    call('ZREM', prefix .. 'expiry:last', name)
    return false
  end
  unlistForPruning(record)
  leaveRouteLine(record)
  if record.type == 'mail' then placeMail(record, 'removed') end
  if record.since then watchForAnswers(record, 'removed') end
  local type, id = record.type, record.id
  local idDigest = call('HGET', prefix .. name, 'idDigest')
  for _, conversation in ipairs(conversationsOf(name)) do call('ZREM', turnsKey(conversation), name) end
  detachBody(name)
  call('DEL', prefix .. name)
  call('ZREM', prefix .. 'index:' .. type, id)
  call('ZREM', prefix .. 'index:' .. type .. ':' .. record.state, id)
  removeLabels(type, id, record.labels .. '\naccount:' .. record.account)
  if idDigest then call('HDEL', prefix .. scoped(record.account, 'message-ids'), idDigest) end
  chargeRecord(record, record.tier, -record.bytes)
  if record.state ~= 'queued' or not record.conversation then return true end
  call('SREM', prefix .. 'held', id)
  return true, leaveConversation(record.conversation, id)
end
