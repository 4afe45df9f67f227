-- Each account has an outbox: a sorted set of its queued mail, scored by due time. Claiming a mail moves it to the
-- account's claims, which are scored by the end of the worker's lease. Conditional mail, which is sent only unless it is
-- answered, has an outbox of its own, so that it holds up no other. Queued mail is in exactly one of the three. The set
-- `outboxes` lists the accounts that may have any.

local function outboxKey(account)
  return prefix .. 'outbox:' .. account
end

local function claimsKey(account)
  return outboxKey(account) .. ':claims'
end

local function conditionalKey(account)
  return outboxKey(account) .. ':conditional'
end

local function outboxOf(mail)
  return mail.since and conditionalKey(mail.account) or outboxKey(mail.account)
end

-- The conditional mail whose conversation has a turn that has not been reviewed. It cannot be claimed.
local function reviewsKey(account)
  return outboxKey(account) .. ':reviews'
end

-- Mail that is due at the same time leaves in the order in which it was stored.
local function outboxMember(mail)
  return string.format('%015.0f:%s', mail.order, mail.id)
end

local function idOfMember(member)
  return string.sub(member, 17)
end

local function dropClaim(mail)
  call('ZREM', claimsKey(mail.account), mail.id)
  call('HDEL', prefix .. mail.name, 'claim', 'hasLapsed')
  mail.claim = nil
end

-- Puts a mail where its state says that it belongs.
local function placeMail(mail, state, dueAt)
  if state ~= 'queued' then
    call('ZREM', outboxOf(mail), outboxMember(mail))
    if mail.claim then dropClaim(mail) end
  elseif not mail.claim then
    call('ZADD', outboxOf(mail), digits(dueAt), outboxMember(mail))
    call('SADD', prefix .. 'outboxes', mail.account)
  end
end

-- An outage lets every lease expire, so a worker gets this many extra milliseconds to renew or to store its result.
local claimGrace = 2500

-- Whether a worker may be sending the mail at this moment. The grace starts when the lapse is first seen here.
local function isClaimed(mail, now)
  if not mail.claim then return false end
  if tonumber(call('ZSCORE', claimsKey(mail.account), mail.id) or 0) > now then return true end
  if call('HSETNX', prefix .. mail.name, 'hasLapsed', 1) == 0 then return false end
  call('ZADD', claimsKey(mail.account), digits(now + claimGrace), mail.id)
  return true
end

-- Makes a mail due again whose worker has died. That worker may have sent it, so it can no longer be called cancelled.
local function recoverClaim(mail, now)
  dropClaim(mail)
  call('HSET', prefix .. mail.name, 'mayHaveLeft', 1, 'version', digits(mail.version + 1))
  placeMail(mail, mail.state, now)
end
