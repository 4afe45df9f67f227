-- Before format 3, threads, tokens and identities had TTLs, and were in no list, and neither conversations nor accounts
-- listed their records. This takes over a batch of them, and notes how far it has come. Answers 1 when all have been
-- taken over. Safe to repeat.
--- @include turns
--- @include identities
--- @include thread-keys
local cursor = call('HGET', meta, 'adopted') or '0'
if cursor == 'all' then return 1 end

local function adoptToken(key)
  local stored = call('HGET', prefix .. key, 'grant') or ''
  local id = string.match(stored, '"threadId":"([^"]+)"')
  if not id or not keepThread(id, 0) then return end
  call('PERSIST', prefix .. key)
  addThreadKey(id, key, #stored)
  adoptSharedData(id, stored)
end

local function adoptList(key)
  for id in string.gmatch(call('GET', prefix .. key), '[^\n]+') do
    if keepThread(id, 0) then
      call('PERSIST', prefix .. key)
      addThreadKey(id, key, 0)
    end
  end
end

local function adoptRecord(name)
  local conversation, order, account = unpack(call('HMGET', prefix .. name, 'conversation', 'order', 'account'))
  local type, id = string.match(name, '^(%a+):(.+)$')
  if not account then call('ZADD', prefix .. 'index:' .. type .. ':account:default', order, id) end
  if conversation then call('ZADD', turnsKey(conversation), order, name) end
end

local next, keys = unpack(call('SCAN', cursor, 'MATCH', prefix .. '[tim]*', 'COUNT', 1000))
for _, whole in ipairs(keys) do
  local key, ttl = string.sub(whole, #prefix + 1), call('PTTL', whole)
  local kind, rest = string.match(key, '^([^:]+):([^:]+)$')
  if kind == 'message' or kind == 'mail' then adoptRecord(key) end
  if ttl <= 0 then kind = nil end
  if kind == 'identity' then keepIdentity(rest, ttl, clock())
  elseif kind == 'thread' then keepThread(rest, 0)
  elseif kind == 'token' then adoptToken(key)
  elseif kind == 'threads-of' then adoptList(key) end
end
call('HSET', meta, 'adopted', next == '0' and 'all' or next)
return next == '0' and 1 or 0
