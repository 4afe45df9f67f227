-- Opens every script. KEYS[1] is always the `meta` key, which gives the prefix of all keys and their cluster slot.
local call, meta = redis.call, KEYS[1]
local prefix = string.sub(meta, 1, -#'meta' - 1)
local hour = 3600000

local written = {}

-- A whole number as text, with all its digits. Each is remembered, since writing one takes longer than many a command.
local function digits(number)
  written[number] = written[number] or string.format('%.0f', number)
  return written[number]
end

-- Redis's own time in milliseconds, which is the one clock that all daemons share.
local function clock()
  local time = call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
