-- Each account has an outbox: a sorted set of its queued mail, scored by due time. Claiming a mail moves it to the
-- account's claims, which are scored by the end of the worker's lease. Queued mail is in exactly one of the two. The set
-- `outboxes` lists the accounts that may have any.

local function outboxKey(account)
  return prefix .. 'outbox:' .. account
end

local function claimsKey(account)
  return outboxKey(account) .. ':claims'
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
    call('ZREM', outboxKey(mail.account), outboxMember(mail))
    if mail.claim then dropClaim(mail) end
  elseif not mail.claim then
    call('ZADD', outboxKey(mail.account), digits(dueAt), outboxMember(mail))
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
