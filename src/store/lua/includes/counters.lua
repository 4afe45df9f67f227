-- Numbers in hashes that every record moves. While `withCounters` runs, each is read once and written once, so no other
-- command may touch it meanwhile.
local gathered

local function counter(key, field)
  local known = gathered and gathered[key] and gathered[key][field]
  if known then return known end
  local stored = {value = tonumber(call('HGET', key, field) or 0)}
  if gathered then
    gathered[key] = gathered[key] or {}
    gathered[key][field] = stored
  end
  return stored
end

local function storeCounter(key, field, number)
  call('HSET', key, field, digits(number.value))
  if number.keepFor then call('PEXPIRE', key, number.keepFor) end
end

local function countOf(key, field)
  return counter(key, field).value
end

-- Answers with the new value. `keepFor` is the lifetime of the hash, in milliseconds.
local function count(key, field, amount, keepFor)
  local number = counter(key, field)
  number.value, number.isChanged, number.keepFor = number.value + amount, true, keepFor
  if not gathered then storeCounter(key, field, number) end
  return number.value
end

-- `run` must not raise an error.
local function withCounters(run)
  gathered = {}
  local answer = run()
  for key, fields in pairs(gathered) do
    for field, number in pairs(fields) do
      if number.isChanged then storeCounter(key, field, number) end
    end
  end
  gathered = nil
  return answer
end
