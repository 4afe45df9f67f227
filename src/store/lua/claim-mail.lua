-- Claims an account's due mail for one worker, as far as the pause and rate limit allow. After the account and the
-- owner of its transport comes JSON:
--   token          starts the name of each claim
--   count, bytes   the most to claim. With `isIdle`, one mail may be larger than `bytes`.
--   lease          for how many milliseconds a claim holds unless it is renewed
--   max, per       the rate limit, if there is one
--   mailboxes      the account's sources that fetch, in which an answer may lie
-- Answers with a JSON summary, and then for each mail with its id, its fields, the location of its body, and 0 when its
-- message is known never to have been routed again.
--- @include clearance
--- @include records
--- @include transport
local account, request = ARGV[1], cjson.decode(ARGV[3])
useTransportOf(ARGV[2])
local outbox, conditional, claims = outboxKey(account), conditionalKey(account), claimsKey(account)
local summary = {claimedAt = now, provenAt = countOf(state, 'provenAt')}
summary.hasSuppressions = call('EXISTS', prefix .. scoped(account, 'suppressions')) == 1
local answer = {''}

-- Until this many recipients have hit a fault that their mail may have caused, mail to anyone else is tried at once.
local maxSuspects = 5
-- If a probe is this overdue, no daemon has a mail to probe with, so the probe is made without one.
local emptyProbeDelay = 3000
local maxScanned = 200

local function wakeAt(time)
  summary.wakeAt = math.min(summary.wakeAt or time, time)
end

local function firstScore(key)
  return tonumber(call('ZRANGE', key, 0, 0, 'WITHSCORES')[2])
end

-- Mail whose lease and last grace have run out is due again.
local function recoverLapsed()
  for _, id in ipairs(call('ZRANGEBYSCORE', claims, '-inf', digits(now), 'LIMIT', 0, maxScanned)) do
    local mail = find('mail:' .. id)
    if not mail then call('ZREM', claims, id)
    elseif not isClaimed(mail, now) then recoverClaim(mail, now) end
  end
end

-- The conditional mail that may go now.
local cleared = {}

-- Cleared mail comes first, since its mailboxes were looked at for it.
local function dueMembers(command, from, to, count)
  local members = {unpack(cleared, 1, math.min(#cleared, count))}
  for _, member in ipairs(call(command, outbox, from, to, 'LIMIT', 0, count - #members)) do members[#members + 1] = member end
  return members
end

local function firstUnsuspected(members, suspects)
  for _, member in ipairs(members) do
    local id = idOfMember(member)
    if not suspects[call('HGET', prefix .. 'mail:' .. id, 'people') or id] then return member end
  end
end

-- Chooses the one mail that may be tried during a pause, if any. It prefers recipients who have not hit the fault.
-- While the cause is unclear it prefers the newest mail, so that a run of bad mail does not block the rest.
local function chooseProbe(pause)
  local suspects, isDue = pause.suspects or {}, pause.nextProbeAt <= now
  local isEarly = not isDue and (pause.suspectCount or maxSuspects) < maxSuspects
  if not isDue and not isEarly then return nil end
  local oldest = dueMembers('ZRANGEBYSCORE', '-inf', digits(now), maxScanned)
  local newest = isDue and pause.kind == 'unclear' and dueMembers('ZREVRANGEBYSCORE', digits(now), '-inf', maxScanned)
  return firstUnsuspected(newest or oldest, suspects) or (isDue and oldest[1])
end

local function takeProbe(claim)
  summary.isProbe = true
  call('HSET', state, 'prober', claim, 'proberUntil', digits(now + request.lease))
end

local function duringPause(pause)
  summary.pause = pause.kind
  -- When several recipients have hit the fault, earlier successes prove nothing about any one of them.
  if (pause.suspectCount or 0) ~= 1 then summary.provenAt = 0 end
  local proberUntil = countOf(state, 'proberUntil')
  if proberUntil > now then return {}, wakeAt(proberUntil) end
  local member = chooseProbe(pause)
  if member then return {member}, takeProbe(request.token .. idOfMember(member)) end
  summary.blockedFor = math.max(pause.nextProbeAt - now, 0)
  if pause.nextProbeAt + emptyProbeDelay <= now then return {}, takeProbe(request.token) end
  return {}, wakeAt(pause.nextProbeAt > now and pause.nextProbeAt or pause.nextProbeAt + emptyProbeDelay)
end

local function claim(mail)
  local name = request.token .. mail.id
  call('ZADD', claims, digits(now + request.lease), mail.id)
  call('HSET', prefix .. mail.name, 'claim', name)
  if request.max then putInWindow(name, now + request.lease, request.per) end
  local fields = call('HMGET', prefix .. mail.name, 'state', 'reason', 'version', 'job', 'data')
  local body, cause = unpack(call('HMGET', prefix .. mail.name, 'body', 'cause'))
  answer[#answer + 1] = {mail.id, fields, body, cause and call('HEXISTS', prefix .. 'message:' .. cause, 'isReplayed') or 1}
end

local function claimable()
  local count = request.count
  if request.max then
    call('ZREMRANGEBYSCORE', window, '-inf', digits(now - request.per))
    local used, freeAt = readWindow(request.max, request.per)
    if freeAt then
      summary.blockedFor = freeAt - now
      return {}, wakeAt(freeAt)
    end
    count = math.min(count, request.max - used)
  end
  local pause = readPause()
  return pause and duringPause(pause) or dueMembers('ZRANGEBYSCORE', '-inf', digits(now), count)
end

cleared = clearConditional(account, request.mailboxes, summary, maxScanned)

-- A full Redis could not record a result. It refuses this write, but would allow the whole script if a removal came first.
if dueMembers('ZRANGEBYSCORE', '-inf', digits(now), 1)[1] then call('HSET', state, 'lookedAt', digits(now)) end
recoverLapsed()
local room = request.bytes
for _, member in ipairs((claimable())) do
  local mail = find('mail:' .. idOfMember(member))
  room = room - (mail and mail.bytes or 0)
  if room < 0 and not (request.isIdle and #answer == 1) and not summary.isProbe then break end
  call('ZREM', outbox, member)
  if #cleared > 0 then call('ZREM', conditional, member) end
  -- An entry for mail that is not queued means that something other than Mailyard changed the record.
  if mail and mail.state == 'queued' then claim(mail) else wakeAt(now) end
end
if #answer > 1 then call('HSET', state, 'claimedAt', digits(now)) end

for _, key in ipairs({outbox, conditional}) do
  local nextDue = tonumber(call('ZRANGEBYSCORE', key, '(' .. digits(now), '+inf', 'WITHSCORES', 'LIMIT', 0, 1)[2])
  if nextDue then wakeAt(nextDue) end
end
-- The turn that follows makes the reviews. Whole seconds let many such requests share one job.
if call('EXISTS', reviewsKey(account)) == 1 then wakeAt(now + 1000 - now % 1000) end
-- The worker that holds the oldest claim may have died.
if #answer == 1 and request.isIdle and firstScore(claims) then wakeAt(firstScore(claims)) end
answer[1] = cjson.encode(summary)
return answer
