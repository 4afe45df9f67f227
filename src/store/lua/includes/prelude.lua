-- Opens every script. KEYS[1] is always the `meta` key, which gives the prefix of all keys and their cluster slot.
local call, meta = redis.call, KEYS[1]
local prefix = string.sub(meta, 1, -#'meta' - 1)
local hour = 3600000

-- A name within one account, as store/scope.ts writes it.
local function scoped(account, name)
  return account == 'default' and name or account .. '/' .. name
end

-- A whole number as text, with all its digits.
local function digits(number)
  return string.format('%.0f', number)
end

local function countOf(key, field)
  return tonumber(call('HGET', key, field) or 0)
end

-- Adds to a counter, and answers with its new value. Lua has a -0, which Redis refuses.
local function count(key, field, amount)
  return call('HINCRBY', key, field, digits(amount == 0 and 0 or amount))
end

-- Redis's own time in milliseconds, which is the one clock that all daemons share.
local function clock()
  local time = call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
