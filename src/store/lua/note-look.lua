-- Records that all mail which a source's mailbox held at `time` is stored, unless another daemon has taken the source over.
--- @include source-keys
local source, daemon, time = unpack(ARGV, 2)

if call('HGET', leases, source) == daemon then call('HSET', health, 'looked:' .. source, time) end
