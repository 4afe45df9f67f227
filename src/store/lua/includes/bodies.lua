-- Where the bytes of a record are. Its `body` field has their checksum, and their place in a pack unless they are in a
-- key beside it.
--- @include packs

-- Raises an error when no new record may name this location. It comes before any write for that record.
local function admitBody(location)
  local pack = packOf(location)
  if pack and not admitPack(pack) then error('TRYAGAIN a body was collected before its record was stored', 0) end
end

-- Bytes for Redis are given as `raw`, or wait in a key of their own. That key ends in their checksum, since copies of one
-- message can differ in their bytes.
local function waitingKey(name, location) return prefix .. name .. ':raw:' .. location end

local function attachBody(name, location, raw)
  if not location then return end
  if packOf(location) then joinPack(name, location)
  elseif raw then call('SET', prefix .. name .. ':raw', raw)
  else call('RENAME', waitingKey(name, location), prefix .. name .. ':raw') end
end

-- For a message that is not stored after all. Bytes in a pack are left to the collector.
local function discardBody(name, location)
  if location then call('DEL', waitingKey(name, location)) end
end

local function detachBody(name)
  leavePack(name, call('HGET', prefix .. name, 'body'))
  call('DEL', prefix .. name .. ':raw')
end
