-- Records that a source has synced at `time`, with a warning unless that is empty.
--- @include accounts
--- @include source-keys
local source, time, warning = unpack(ARGV, 2)

if isRemoved(account) then return end
local hadError = call('HDEL', health, 'error:' .. source) == 1
local isFirst = call('HSET', health, 'synced:' .. source, time) == 1
if warning == '' then call('HDEL', health, 'warning:' .. source) else call('HSET', health, 'warning:' .. source, warning) end
if hadError or isFirst then noteUnsettled(account) end
