-- Answers with how many of an account's messages await their first attempt, or with nil when there is no other account
-- that they could delay. It writes nothing.
--- @include accounts
return isShared() and tonumber(call('ZSCORE', prefix .. 'accounts:arriving', ARGV[1]) or 0)
