-- Removes a record, if it is at `version` and nobody works on it. A running message is waited for only if `waits` is 1.
-- Answers with 'gone' and a blocked message whose turn has come, or else with 'kept' and the record's version.
--- @include records
local name, version, waits = unpack(ARGV)
local record = find(name)
if not record then return {'gone'} end
local isRunning = waits == '1' and record.running and record.state == 'queued'
if isRunning or record.version ~= tonumber(version) or isClaimed(record, now) then return {'kept', record.version} end
local _, released = remove(name)
return {'gone', released}
