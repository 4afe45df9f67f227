-- Makes the accounts that are its arguments due for a look at their state.
--- @include accounts
for _, account in ipairs(ARGV) do noteUnsettled(account) end
