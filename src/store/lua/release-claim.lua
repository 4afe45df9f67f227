-- Gives claimed mail back to its outbox untried, to be due after `delay` milliseconds. The transport's owner comes first.
--- @include records
--- @include transport
useTransportOf(ARGV[1])
local id, claim, delay = ARGV[2], ARGV[3], tonumber(ARGV[4])

call('ZREM', window, claim)
if call('HGET', state, 'prober') == claim then call('HDEL', state, 'prober', 'proberUntil') end
local mail = find('mail:' .. id)
if not mail or mail.claim ~= claim then return end
dropClaim(mail)
placeMail(mail, mail.state, now + delay)
