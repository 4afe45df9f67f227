-- The figures of an account's two outboxes, for reports. Nothing here writes.
--- @include clearance

-- So many conditional mails at the front are checked for a pending review.
local maxChecked = 100

local function firstBetween(key, from, to)
  return tonumber(call('ZRANGEBYSCORE', key, from, to, 'WITHSCORES', 'LIMIT', 0, 1)[2])
end

-- Conditional mail whose time has come is `due` only once it is cleared. Until then it counts as `later`, and as `uncleared`.
local function addConditional(backlog, account, mailboxes)
  local outbox = conditionalKey(account)
  local total, ripe = call('ZCARD', outbox), call('ZCOUNT', outbox, '-inf', digits(now))
  local count, since, source = 0, now, nil
  if ripe > 0 and mailboxes then
    local looked, behind = lookedUpTo(prefix .. scoped(account, 'health'), mailboxes)
    count = call('ZCOUNT', outbox, '(' .. digits(looked), digits(now))
    if count > 0 then since, source = firstBetween(outbox, '(' .. digits(looked), digits(now)), behind end
    local front = call('ZRANGEBYSCORE', outbox, '-inf', digits(looked), 'WITHSCORES', 'LIMIT', 0, maxChecked)
    for index = 1, #front, 2 do
      local dueAt = tonumber(front[index + 1])
      if call('SISMEMBER', reviewsKey(account), idOfMember(front[index])) == 1 then
        count = count + 1
        if dueAt < since then since, source = dueAt, nil end
      else
        -- The wait for a look is not the queue's lag.
        backlog.lag = math.max(backlog.lag, now - (behind and looked or dueAt))
      end
    end
  end
  backlog.due, backlog.later = backlog.due + ripe - count, backlog.later + total - ripe + count
  if count > 0 then backlog.uncleared = {count = count, waitedFor = now - since, source = source} end
end

-- `mailboxes` is nil for an account that cannot send, whose mail waits for that reason alone.
local function readBacklog(account, mailboxes)
  local outbox = outboxKey(account)
  local later = call('ZCOUNT', outbox, '(' .. digits(now), '+inf')
  local lag = now - (firstBetween(outbox, '-inf', digits(now)) or now)
  local backlog = {due = call('ZCARD', outbox) - later, active = call('ZCARD', claimsKey(account)), later = later, lag = lag}
  addConditional(backlog, account, mailboxes)
  return backlog
end
