-- Notes what one try showed of an account's relay, which may begin, extend or end a pause. The second argument is JSON:
--   claim, claimedAt   the try
--   outcome            'sent', 'answered' (the relay works, but took nothing), 'unknown' or 'fault'
--   fault              its `kind`, its `report`, and the `first`, `max` and `min` wait for a probe
--   mailId             set when the mail may have provoked the fault
--   signature          set when one try is too little to blame the relay. It takes several with the same signature.
--   isRefusal          the mail fails unless the relay is blamed
--   isOwn              the mail has met this before, and other mail has gone out since
-- Answers 'paused', 'prolonged' or 'resumed' for a change, and else 'waiting' or 'running'.
--- @include accounts
--- @include transport
useTransportOf(ARGV[1])
local try = cjson.decode(ARGV[2])
local fault, pause = try.fault, readPause()
local isProbe = call('HGET', state, 'prober') == try.claim
local people = try.mailId and (call('HGET', prefix .. 'mail:' .. try.mailId, 'people') or try.mailId)

local minWitnesses, maxRemembered, maxSuspects, recentFor, week = 3, 200, 100, 60000, 7 * 24 * hour

-- Records the fault, and answers whether enough different mails have hit it since the relay last accepted one. Refusals
-- must also be for different recipients. Mail that failed on such a refusal is then listed to be queued again.
local function isRepeated()
  local key, provenAt = state .. ':faults', countOf(state, 'provenAt')
  local witness = not try.isOwn and (try.isRefusal and people or try.mailId)
  call('LPUSH', key, cjson.encode({signature = try.signature, at = try.claimedAt, id = try.mailId, witness = witness}))
  call('LTRIM', key, 0, maxRemembered - 1)
  call('PEXPIRE', key, week)
  local witnesses, count, ids = {}, 0, {}
  for _, json in ipairs(call('LRANGE', key, 0, -1)) do
    local earlier = cjson.decode(json)
    if earlier.signature == try.signature and earlier.at > provenAt - recentFor then
      ids[#ids + 1] = earlier.id
      if earlier.witness and earlier.at > provenAt and not witnesses[earlier.witness] then
        witnesses[earlier.witness], count = true, count + 1
      end
    end
  end
  if count < minWitnesses or try.isOwn then return false end
  for _, id in ipairs(try.isRefusal and ids or {}) do call('SADD', state .. ':wronged', id) end
  return true
end

local function addSuspect(into)
  if not people or not into.suspects or into.suspects[people] or into.suspectCount >= maxSuspects then return end
  into.suspects[people], into.suspectCount = true, into.suspectCount + 1
  into.suspectedAt = math.max(into.suspectedAt or 0, try.claimedAt)
end

-- Mail that was already in flight when the pause began can still show that the relay works, and a mail was to blame.
local function clearsRelay()
  if try.outcome ~= 'sent' then return false end
  if pause.kind == 'unclear' then return true end
  return pause.suspects and try.claimedAt + (pause.suspectCount == 1 and 1 or 0) > pause.suspectedAt
end

local function endPause()
  call('HDEL', state, 'prober', 'proberUntil')
  if call('HDEL', state, 'pause') == 0 then return 'running' end
  noteUnsettled(ARGV[1])
  return 'resumed'
end

if isProbe then call('HDEL', state, 'prober', 'proberUntil') end
if try.outcome == 'sent' then noteSent(try.claimedAt) end
if try.outcome == 'unknown' then return pause and 'waiting' or 'running' end
if not fault then return (not pause or isProbe or clearsRelay()) and endPause() or 'waiting' end

local isBlamed = not try.signature or isRepeated()
if not isBlamed and (not pause or (isProbe and try.isRefusal)) then return endPause() end
if pause and not isProbe and (pause.kind ~= 'unclear' or fault.kind == 'unclear') then
  addSuspect(pause)
  writePause(pause)
  return 'waiting'
end

-- A probe that was made early, to see whether other mail goes, does not lengthen the wait.
local isEarly = pause and isProbe and pause.nextProbeAt > now
local failures = (pause and pause.failures or 0) + (isEarly and 0 or 1)
local wait = math.max(math.min(fault.first * 3 ^ math.min(failures - 1, 20), fault.max), fault.min)
local next = fault.report
next.kind, next.since, next.failures, next.nextProbeAt = fault.kind, pause and pause.since or now, failures, now + math.ceil(wait)
if people and fault.min == 0 then
  local known = pause and pause.suspects and pause or {suspects = {}, suspectCount = 0}
  next.suspects, next.suspectCount, next.suspectedAt = known.suspects, known.suspectCount, known.suspectedAt
  addSuspect(next)
end
writePause(next)
noteUnsettled(ARGV[1])
call('SADD', prefix .. 'outboxes', ARGV[1])
return pause and 'prolonged' or 'paused'
