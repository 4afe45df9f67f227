-- Answers 1 when an account has been removed. It writes nothing.
--- @include accounts
return isRemoved(ARGV[1]) and 1 or 0
