-- What the scripts for mail need to know of accounts.

-- Whether the store serves more than one account.
local function isShared()
  return call('HLEN', prefix .. 'accounts') + call('SCARD', prefix .. 'accounts:configured') > 1
end

-- A daemon learns of a removal a moment late, and must store nothing more for that account meanwhile.
local function isRemoved(account)
  if account == 'default' then return false end
  return call('SISMEMBER', prefix .. 'accounts:removed', account) + call('EXISTS', prefix .. 'accounts:purged:' .. account) > 0
end

-- Asks the daemons to see whether an account's state has changed. A full Redis may refuse that, and must still work.
local function noteUnsettled(account)
  redis.pcall('ZADD', prefix .. 'accounts:unsettled', digits(clock()), account)
end

-- Makes every daemon read the accounts again.
local function noteAccountsChanged(version)
  call('HSET', meta, 'accountsVersion', version)
end
