-- Stores a connect link under its digest, and lists it with its account, whose removal must end it. Answers with the
-- time at which it expires.
local account, digest, sealed, lifetime = unpack(ARGV)
local link, links = prefix .. 'connect-link:' .. digest, prefix .. scoped(account, 'connect-links')
local now = clock()

call('HSET', link, 'sealed', sealed)
call('PEXPIRE', link, lifetime)
call('ZREMRANGEBYSCORE', links, 0, digits(now))
call('ZADD', links, digits(now + lifetime), digest)
call('PEXPIRE', links, lifetime)
return now + lifetime
