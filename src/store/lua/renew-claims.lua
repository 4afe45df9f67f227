-- Renews the claims of a worker. After the owner of the transport come the lease, the length of the rate limit's window
-- or 0, and then the id and the claim of each mail. A claim that another worker has taken over stays that worker's.
--- @include outbox
--- @include transport
useTransportOf(ARGV[1])
local leaseEnd, per = now + ARGV[2], tonumber(ARGV[3])

for index = 4, #ARGV, 2 do
  local id, claim = ARGV[index], ARGV[index + 1]
  local holder, account = unpack(call('HMGET', prefix .. 'mail:' .. id, 'claim', 'account'))
  if holder == claim then
    call('ZADD', claimsKey(account or 'default'), digits(leaseEnd), id)
    call('HDEL', prefix .. 'mail:' .. id, 'hasLapsed')
  end
  if per > 0 and call('ZSCORE', window, claim) then putInWindow(claim, leaseEnd, per) end
  if call('HGET', state, 'prober') == claim then call('HSET', state, 'proberUntil', digits(leaseEnd)) end
end
