-- Conditional mail may leave only when every turn of its conversation has been reviewed, and each of the account's
-- mailboxes has been looked at since the mail fell due. The field `looked:SOURCE` of an account's health has the time at
-- which the last whole look began.
--- @include errands
--- @include records

-- In milliseconds: how soon a look is asked for again, and when the mail says that it waits.
local askAgainAfter, silentWait = 5000, 3000

-- The time up to which all mailboxes have been looked at, and the one that is furthest behind.
local function lookedUpTo(health, mailboxes)
  local time, behind = now, nil
  for _, source in ipairs(mailboxes) do
    local looked = lookedAt(health, source, now)
    if looked < time then time, behind = looked, source end
  end
  return time, behind
end

local function sayWhyWaiting(members, source)
  local start = 'It waits until '
  for _, member in ipairs(members) do
    local key = prefix .. 'mail:' .. idOfMember(member)
    local reason = call('HGET', key, 'reason')
    local wanted = start .. "the source '" .. source .. "' has been looked at, since an answer may lie in that mailbox."
    if reason ~= wanted and (reason == '' or string.sub(reason or '', 1, #start) == start) then call('HSET', key, 'reason', wanted) end
  end
end

-- Answers with at most `max` conditional mails that may leave now. It asks for a look if others need one, and then sets
-- `summary.hasNudged`.
local function clearConditional(account, mailboxes, summary, max)
  local outbox, health = conditionalKey(account), prefix .. scoped(account, 'health')
  local latestDue = tonumber(call('ZREVRANGEBYSCORE', outbox, digits(now), '-inf', 'WITHSCORES', 'LIMIT', 0, 1)[2])
  if not latestDue then return {} end
  local looked, behind = lookedUpTo(health, mailboxes)
  if latestDue > looked then
    if countOf(health, 'lookAskedAt') < math.max(latestDue, now - askAgainAfter) then
      call('HSET', health, 'lookAskedAt', digits(now))
      nudge(account)
      summary.hasNudged = true
    end
    local dueBy = call('HEXISTS', health, 'error:' .. behind) == 1 and now or now - silentWait
    sayWhyWaiting(call('ZRANGEBYSCORE', outbox, '(' .. digits(looked), digits(dueBy), 'LIMIT', 0, max), behind)
  end
  local cleared = {}
  for _, member in ipairs(call('ZRANGEBYSCORE', outbox, '-inf', digits(looked), 'LIMIT', 0, max)) do
    if call('SISMEMBER', reviewsKey(account), idOfMember(member)) == 0 then cleared[#cleared + 1] = member end
  end
  return cleared
end
